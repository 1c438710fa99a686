"""Reads the test files of crowsetta, praatIO, Parselmouth and pympi with auscult and with their readers."""

import sys
from collections import Counter
from pathlib import Path

from label_common import Event, assert_same, auscult, by_crowsetta, by_praatio, by_pympi


def ours(path: Path) -> list[Event]:
    keys = ["start", "end", "class", "low_hz", "high_hz"]
    return [
        tuple(row[key] for key in keys if key in row) for row in auscult("convert", path, "--to", "jsonl")
    ]


def files(kind: str) -> list[Path]:
    found = sorted((Path(sys.argv[3]) / kind).iterdir())
    assert found, kind
    return found


for path in files("audacity"):
    assert_same(ours(path), by_crowsetta(path), path)

for path in files("raven"):
    # crowsetta refuses a table that has only a header.
    has_rows = len(path.read_text().splitlines()) > 1
    assert_same(ours(path), by_crowsetta(path, "Species") if has_rows else [], path)

for path in files("textgrid"):
    assert_same(ours(path), by_praatio(path), path)

for path in files("elan"):
    found, theirs = ours(path), by_pympi(path)
    assert Counter(event[2] for event in found) == Counter(event[2] for event in theirs), path
    # Every time that the file gives must be there. The others are ours to fill in.
    for known in ([0, 1, 2], [0, 2], [1, 2]):
        timed = [event for event in theirs if all(event[index] is not None for index in known)]
        wanted, got = (
            Counter(tuple(event[index] for index in known) for event in side) for side in (timed, found)
        )
        assert wanted and not wanted - got, (path, list(wanted - got)[:5])
