"""Times the review screen on a huge tree and a crowded recording, and follows its memory down a long queue.

usage: many.py PROGRAM      (a release build; the peer is `find | sort` on the same tree)
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from screen import Terminal, report

SAMPLE = Path(__file__).parent.parent / "samples" / "synthetic-1-wheeze-and-crackles.wav"


def plant(folder: Path, count: int, each_folder: int) -> None:
    """Hard links, to a fresh copy now and then, since a file can have only so many."""
    for index in range(count):
        path = (
            folder / f"ward {index // each_folder}" / f"patient_{index * 7919 % count}_site_{index % 4}.wav"
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        if index % 10_000 == 0:
            path.write_bytes(SAMPLE.read_bytes())
            original = path
        else:
            os.link(original, path)


def review(program: str, path: Path) -> Terminal:
    terminal = Terminal([program, str(path), "--speaker", "none", "--annotator", "bench"], 120, 40)
    terminal.frame(5)
    return terminal


def huge_tree(program: str, folder: Path, each_folder: int) -> None:
    plant(folder, 100_000, each_folder)
    print(f"100,000 recordings, {each_folder:,} to a folder")
    firsts, peers = [], []
    for _ in range(5):
        terminal = Terminal([program, str(folder), "--speaker", "none"], 120, 40)
        terminal.frame(5, "▀".encode())
        firsts.append(1000 * (time.perf_counter() - terminal.started))
        terminal.close()
        start = time.perf_counter()
        subprocess.run("find . | sort -V", shell=True, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        peers.append(1000 * (time.perf_counter() - start))
    report("peer: find | sort -V", peers)
    report("first picture", firsts, 500)


def crowded(program: str, folder: Path) -> None:
    recording, labels = folder / "hour.wav", folder / "auscult-labels" / "bench" / "hour.wav.json"
    labels.parent.mkdir(parents=True)
    subprocess.run(["sox", "-V0", str(SAMPLE), str(recording), "repeat", "299"], check=True)
    events = [
        {"start": index * 0.18, "end": index * 0.18 + 0.1, "class": "crackles"} for index in range(20_000)
    ]
    labels.write_text(json.dumps({"format": 1, "annotator": "bench", "events": events}))
    print("20,000 events")
    for name, zoom in [("30 s", "l"), ("the whole hour", "0")]:
        terminal = review(program, recording)
        terminal.press(zoom)
        terminal.settle()
        times = []
        for key in "\t1\tx\t}u" * 20:
            times.append(terminal.press(key))
            time.sleep(0.03)
        report(f"an edit, with {name} in view", times)
        terminal.close()


def long_queue(program: str, folder: Path) -> None:
    plant(folder, 2001, 500)
    print("2,000 recordings in a row, each separated, heard by the model, labelled and done")
    terminal = review(program, folder)
    terminal.press("a")
    for index in range(1, 2001):
        terminal.press("w1\r")
        while terminal.frame(0.03):
            pass
        if index in (100, 500, 1000, 2000):
            status = Path(f"/proc/{terminal.process.pid}/status").read_text()
            print(f"memory after {index:5}: {int(status.split('VmRSS:')[1].split()[0]) / 1024:5.1f} MB")
    terminal.settle()
    terminal.close()
    print(f"label files written: {len(list(folder.rglob('*.json')))}")


def main() -> None:
    program = str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        huge_tree(program, Path(scratch, "tree"), 200)
        huge_tree(program, Path(scratch, "flat"), 100_000)
        crowded(program, Path(scratch, "crowded"))
        long_queue(program, Path(scratch, "queue"))


if __name__ == "__main__":
    main()
