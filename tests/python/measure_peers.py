"""Scores single crackles on mixtures with known onsets, and breathing rates on ICBHI's labelled cycles.

usage: measure_peers.py PROGRAM SHARED
"""

import importlib
import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

PROGRAM, SHARED = sys.argv[1], Path(sys.argv[2])
sys.dont_write_bytecode = True
sys.path.append(str(SHARED / "tools"))
mixtures = importlib.import_module("mixtures")


def measure(path, each):
    words = [PROGRAM, "measure", path, "--each", each, "--format", "jsonl"]
    return [json.loads(line) for line in subprocess.check_output(words).splitlines()]


class Measurements(unittest.TestCase):
    def test_single_crackles_are_found_and_timed_at_any_rate_and_gain(self):
        for rate, gain in [(4000, 1.0), (44100, 0.02)]:
            hits, found, laid, errors = 0, 0, 0, []
            for seed in range(900, 912):
                parts, onsets = mixtures.crackles_and_wheeze(seed)
                with tempfile.TemporaryDirectory() as folder:
                    sound = gain * signal.resample_poly(sum(parts.values()), rate, 4000)
                    soundfile.write(f"{folder}/mix.wav", sound, rate, "FLOAT")
                    rows = measure(folder, "crackle")
                found, laid = found + len(rows), laid + len(onsets)
                for onset in onsets:
                    near = [row for row in rows if abs(row["start"] - onset) <= 0.005]
                    length = np.flatnonzero(parts["crackles"][round(onset * 4000) :][:60])[-1] / 4
                    hits += bool(near)
                    errors += [abs(row["two_cycles_ms"] - length) for row in near]
            f1, error = 2 * hits / (found + laid), np.median(errors)
            print(f"{rate} Hz: F1 {f1:.3f} on {laid} crackles, two-cycle duration off by {error:.2f} ms")
            self.assertGreaterEqual(f1, 0.9)
            self.assertLess(error, 1.0)

    def test_a_breathing_rate_that_is_given_is_right(self):
        rated = [row for row in measure(SHARED / "data/icbhi", "recording") if row["breaths_per_minute"]]
        self.assertGreaterEqual(len(rated), 2)
        for row in rated:
            cycles = np.loadtxt(Path(row["file"]).with_suffix(".txt"))
            wanted = 60 / np.median(cycles[:, 1] - cycles[:, 0])
            self.assertAlmostEqual(row["breaths_per_minute"] / wanted, 1, delta=0.15, msg=row["file"])


unittest.main(argv=sys.argv[:1])
