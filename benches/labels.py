#!/usr/bin/env python3
"""Time `auscult import` and `auscult export` on the 1,949 recordings of SPRSound (Zhang et al. 2022).

The labels go to a temporary folder, so TMPDIR decides which disk is measured.
Exits 1 if either takes 10 s or more, and 2 if the benchmark cannot run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT_SECONDS = 10.0
RECORDINGS = 1949
USUAL_DATA = Path(__file__).resolve().parents[2] / "shared/data/sprsound/train"


def timed(command: list[str | Path], results: Path) -> float:
    """The seconds that a command takes to leave one file a recording in `results`."""
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    written = len(list(results.rglob("*.json")))
    if done.returncode != 0 or written != RECORDINGS:
        raise OSError(f"{command[1]} wrote {written} of {RECORDINGS} files: {done.stderr[:1000]}")
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--data", type=Path, default=USUAL_DATA, help="the recordings, beside train_json")
    arguments = parser.parse_args()
    binary: Path = arguments.binary.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        labels, out = Path(scratch, "labels"), Path(scratch, "out")
        common: list[str | Path] = [arguments.data, "--labels", labels, "--annotator", "sprsound"]
        try:
            times = {
                "import": timed([binary, "import", *common], labels),
                "export": timed([binary, "export", *common, "--to", "sprsound", "--out", out], out),
            }
        except OSError as error:
            print(error, file=sys.stderr)
            return 2
    for name, seconds in times.items():
        print(f"{name}  {seconds:5.2f} s  (limit {LIMIT_SECONDS:.0f} s)")
    return int(max(times.values()) >= LIMIT_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
