"""Times the review screen on a pseudo-terminal, beside SoX drawing the same spectrogram and `cat` echoing a key.

usage: screen.py PROGRAM RECORDING      (a release build, and a recording of about 15 s in a folder of 30 or more)
"""

import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

# Each frame ends with a request for the terminal's status.
FRAME_END, STATUS = b"\x1b[5n", b"\x1b[0n"


class Terminal:
    def __init__(self, words: list[str], columns: int, rows: int) -> None:
        self.home = tempfile.TemporaryDirectory()
        self.tail = b""
        self.line, other = pty.openpty()
        fcntl.ioctl(other, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        environment = {"HOME": self.home.name, "TERM": "xterm-256color", "COLORTERM": "truecolor"}
        self.started = time.perf_counter()
        self.process = subprocess.Popen(
            words, stdin=other, stdout=other, stderr=other, env=environment, start_new_session=True
        )
        os.close(other)

    def frame(self, patience: float, end: bytes = FRAME_END) -> bytes:
        """What comes up to `end`, or nothing if all is quiet."""
        received, searched = bytearray(), 0
        while received.find(end, searched) < 0 and select.select([self.line], [], [], patience)[0]:
            chunk, searched = os.read(self.line, 1 << 16), max(0, len(received) - len(end))
            if requests := (self.tail + chunk).count(FRAME_END):
                os.write(self.line, STATUS * requests)
            received += chunk
            self.tail = (self.tail + chunk)[1 - len(FRAME_END) :]
        return bytes(received)

    def press(self, keys: str, end: bytes = FRAME_END) -> float:
        """Milliseconds until `end` comes."""
        while self.frame(0.002):
            pass
        self.started = time.perf_counter()
        os.write(self.line, keys.encode())
        received, ended = self.frame(5, end), time.perf_counter()
        if end not in received:
            raise SystemExit(f"{keys!r} drew nothing")
        return 1000 * (ended - self.started)

    def settle(self) -> float:
        """Milliseconds from the last key, or the start, to the last frame that follows it."""
        last = time.perf_counter()
        while self.frame(0.4):
            last = time.perf_counter()
        return 1000 * (last - self.started)

    def close(self) -> float:
        """The most megabytes that it held."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        self.process.kill()
        self.process.wait()
        os.close(self.line)
        return int(status.split("VmHWM:")[1].split()[0]) / 1024


def report(name: str, values: list[float], limit: float | None = None, unit: str = "ms") -> None:
    high = sorted(values)[int(0.99 * len(values))]
    verdict = "" if limit is None else f"limit {limit:g}  {'ok' if high <= limit else 'MISSED'}"
    print(f"{name:42} median {statistics.median(values):6.1f}  p99 {high:6.1f} {unit}  {verdict}")


def sox_milliseconds(recording: str) -> float:
    start = time.perf_counter()
    subprocess.run(["sox", "-V0", recording, "-n", "spectrogram", "-o", os.devnull], check=True)
    return 1000 * (time.perf_counter() - start)


def measure(review: list[str], columns: int, rows: int) -> None:
    print(f"{columns}x{rows}")
    firsts = []
    for _ in range(7):
        terminal = Terminal(review, columns, rows)
        terminal.frame(5)
        firsts.append(terminal.settle())
        terminal.close()
    report("first picture", firsts, 100)
    terminal = Terminal(review, columns, rows)
    terminal.frame(5)
    terminal.settle()
    report("key to frame", [terminal.press(key) for key in "lllllL+llhh-Hhhhhh" * 17], 16)
    # A picture can arrive at the same moment, so this waits for the frame that changes the status line.
    status_row, presses = f"\x1b[{rows - 1};".encode(), ["al", "l", "dl", "l", "Kl", "l", "cl", "l", "g"] * 34
    report("key to frame while analyses run", [terminal.press(key, status_row) for key in presses], 16)
    report("memory", [terminal.close()], 50, "MB")
    for name, before, keys, limit in [
        ("a, each method", "", "aaaaaa", 150),
        ("c", "", "c", 150),
        ("d, each method", "", "ddd", 150),
        ("m, B and A", "", "mBA", 150),
        ("K, each kernel", "L", "KKKKKK", 30),
    ]:
        terminal = Terminal(review, columns, rows)
        terminal.frame(5)
        times = []
        for key in before + keys:
            terminal.settle()
            terminal.press(key)
            times.append(terminal.settle())
        report(f"new picture at {name}", times[len(before) :], limit)
        terminal.close()


def measure_next(review: list[str]) -> None:
    for name, before in [("next recording", "l"), ("next recording, with a on", "a")]:
        terminal = Terminal(review, 120, 40)
        terminal.frame(5)
        times = []
        for key in before + "n" * 25:
            terminal.settle()
            terminal.press(key)
            times.append(terminal.settle())
        report(name, times[1:], 30)
        terminal.close()


def main() -> None:
    program, recording = sys.argv[1:]
    report("peer: SoX's spectrogram", [sox_milliseconds(recording) for _ in range(7)])
    echo = Terminal(["/bin/cat"], 80, 24)
    report("peer: a key echoed by cat", [echo.press("x\n", b"x\r\nx") for _ in range(200)])
    echo.close()
    for size in [(80, 24), (200, 60)]:
        measure([program, recording, "--read-only", "--speaker", "none"], *size)
    print("120x40")
    measure_next([program, str(Path(recording).parent), "--read-only", "--speaker", "none"])


if __name__ == "__main__":
    main()
