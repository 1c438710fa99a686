"""What the remote tests share: a private home, the program in tmux, and a recording with known samples."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
Found = TypeVar("Found")
RATE, SECONDS, WHEEZE_HZ = 4000, 20, 400
PATIENCE = 30


def until(look: Callable[[], Found | None], wanted: str | Callable[[], str]) -> Found:
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        if time.monotonic() > deadline:
            raise AssertionError(f"never saw {wanted if isinstance(wanted, str) else wanted()}")
        time.sleep(0.02)
    return found


def program(name: str) -> str:
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    assert path, f"this test needs {name}"
    return path


def wheeze(rate: int) -> Samples:
    return 0.014 * np.sin(2 * np.pi * WHEEZE_HZ * np.arange(SECONDS * rate) / rate)


def recording(rate: int) -> Samples:
    """A wheeze in as much noise, at any rate. The noise never repeats, so a match also fixes the time."""
    spectrum = np.zeros(SECONDS * rate // 2 + 1, complex)
    phases = np.random.default_rng(1).random(750 * SECONDS)
    spectrum[150 * SECONDS : 900 * SECONDS] = np.exp(2j * np.pi * phases)
    noise = np.fft.irfft(spectrum)
    return np.asarray(0.01 * noise / noise.std() + wheeze(rate))


def part(samples: Samples, start: float, end: float) -> Samples:
    rate = len(samples) // SECONDS
    return samples[round(start * rate) : round(end * rate)]


def best_match(long: Samples, short: Samples) -> tuple[int, float]:
    """Where in `long` `short` fits best, and their correlation there."""
    size = 1 << (len(long) + len(short)).bit_length()
    products = np.fft.irfft(np.fft.rfft(long, size) * np.fft.rfft(short, size).conj())
    at = int(products[: len(long)].argmax())
    return at, float(products[at] / (np.linalg.norm(long[at : at + len(short)]) * np.linalg.norm(short)))


class Rig(ExitStack):
    """A temporary home. Whatever is started in it ends with it."""

    def __init__(self) -> None:
        super().__init__()
        self.binary = str(Path(sys.argv[1]).resolve())
        self.home = Path(self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        self.private = {
            "HOME": str(self.home),
            "XDG_DATA_HOME": str(self.home / "data"),
            "XDG_CONFIG_HOME": str(self.home / "config"),
            "XDG_RUNTIME_DIR": str(self.home),
            "LANG": "C.UTF-8",
        }
        self.environment = {"PATH": os.environ["PATH"], "SHELL": "/bin/sh", **self.private}

    def write_wav(self, name: str, samples: Samples | None = None) -> str:
        with wave.open(str(self.home / name), "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            scaled = 32767 * (recording(RATE) if samples is None else samples)
            file.writeframes(scaled.round().astype("<i2").tobytes())
        return str(self.home / name)

    def start(self, *words: str, **options: Any) -> subprocess.Popen[bytes]:
        options = {"stdin": subprocess.DEVNULL, "env": self.environment, **options}
        process = subprocess.Popen([program(words[0]), *words[1:]], **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process


class Tmux:
    """A 120x40 terminal on a tmux server of its own."""

    def __init__(self, rig: Rig, command: Sequence[str]) -> None:
        self.rig = rig
        self.words = [program("tmux"), "-u", "-f", "/dev/null", "-S", f"{tempfile.mkdtemp(dir=rig.home)}/s"]
        rig.callback(subprocess.run, [*self.words, "kill-server"], capture_output=True)
        self.run("new-session", "-d", "-x", "120", "-y", "40", f"exec {shlex.join(command)}")

    def run(self, *words: str) -> str:
        return subprocess.check_output([*self.words, *words], env=self.rig.environment, encoding="utf-8")

    def type(self, keys: str) -> None:
        self.run("send-keys", "-H", *(f"{byte:x}" for byte in keys.encode()))

    def text(self) -> str:
        return self.run("capture-pane", "-p")

    def see(self, pattern: str) -> re.Match[str]:
        return until(lambda: re.search(pattern, self.text()), lambda: f"{pattern!r} on\n{self.text()}")

    def playhead(self) -> float | None:
        found = re.search(r"▶ ([\d.]+) s", self.text())
        return float(found[1]) if found else None

    def see_playhead(self, start: float, end: float) -> None:
        until(
            lambda: start < (self.playhead() or -1) < end,
            lambda: f"the playhead between {start} and {end} on\n{self.text()}",
        )

    def see_stopped(self) -> None:
        self.see("Space play")


def run_checks(*checks: Callable[[Rig], None]) -> None:
    for check in checks:
        print(check.__name__.replace("_", " "), flush=True)
        with Rig() as rig:
            check(rig)
