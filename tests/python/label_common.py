"""What the label checks share. Each is run as `SCRIPT BINARY SCRATCH_DIR [DATA_DIR]`."""

import json
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import crowsetta
import pympi
from praatio import textgrid

BINARY = sys.argv[1]
SCRATCH = Path(sys.argv[2])

Event = tuple[Any, ...]


def auscult(*arguments: str | Path) -> list[dict[str, Any]]:
    """Runs a command, and returns the JSON lines that it prints."""
    done = subprocess.run([BINARY, *arguments], capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def assert_same(found: Iterable[Event], wanted: Iterable[Event], what: object) -> None:
    """Compares events in any order, with numbers to six decimals."""

    def tidy(events: Iterable[Event]) -> list[Event]:
        return sorted(tuple(x if isinstance(x, str) else round(float(x), 6) for x in e) for e in events)

    ours, theirs = tidy(found), tidy(wanted)
    assert ours == theirs, (what, len(ours), len(theirs), sorted(set(ours) ^ set(theirs))[:6])


def by_praatio(path: Path) -> list[Event]:
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False, duplicateNamesMode="rename")
    return [(entry[0], entry[-2], entry[-1]) for tier in grid.tiers for entry in tier.entries]


def by_pympi(path: Path) -> list[Event]:
    """A boundary that has no time is None."""
    document = pympi.Elan.Eaf(str(path), suppress_version_warning=True)
    events = []
    for aligned, referring, *_ in document.tiers.values():
        parents = [(document.get_parent_aligned_annotation(row[0]), row[1]) for row in referring.values()]
        for slots, text in [(row, row[2]) for row in aligned.values()] + parents:
            times = [document.timeslots[slot] for slot in slots[:2]]
            events.append((*(None if time is None else time / 1000 for time in times), text.strip()))
    return events


def by_crowsetta(path: Path, raven_column: str | None = None) -> list[Event]:
    """With the low and high frequencies, if the file has any."""
    if raven_column:
        boxes = crowsetta.formats.bbox.Raven.from_file(path, annot_col=raven_column).to_bbox()
    elif "\n\\" in path.read_text(encoding="utf-8"):
        boxes = crowsetta.formats.bbox.AudBBox.from_file(path).to_bbox()
    else:
        track = crowsetta.formats.seq.AudSeq.from_file(path)
        return list(zip(track.start_times, track.end_times, track.labels, strict=True))
    return [(box.onset, box.offset, box.label, box.low_freq, box.high_freq) for box in boxes]
