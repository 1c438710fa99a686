"""Opens what auscult writes with Praat, praatio, pympi and crowsetta."""

import json
import subprocess
from pathlib import Path

from label_common import SCRATCH, Event, assert_same, auscult, by_crowsetta, by_praatio, by_pympi

SPANS = [(0.0, 1.5, 'świst "high"'), (1.0, 2.25, "哮鸣音 & <rub>"), (2.25, 3.0, "crackles/fine")]
BOXES = [(*span, 100.0, 900.5) for span in SPANS]
TWO_LINES = (4.0, 5.0, "first\nsecond")
POINT = (1.25, 1.25, "click")

PRAAT_SCRIPT = """
Read from file: "labels.TextGrid"
tiers = Get number of tiers
for tier to tiers
    spans = Is interval tier: tier
    if spans
        count = Get number of intervals: tier
    else
        count = Get number of points: tier
    endif
    for i to count
        if spans
            a = Get start time of interval: tier, i
            b = Get end time of interval: tier, i
            text$ = Get label of interval: tier, i
        else
            a = Get time of point: tier, i
            b = a
            text$ = Get label of point: tier, i
        endif
        appendInfo: a, tab$, b, tab$, text$, "|"
    endfor
endfor
"""


def written(events: list[Event], to: str, name: str) -> Path:
    keys = ["start", "end", "class", "low_hz", "high_hz"]
    source = SCRATCH / "source.jsonl"
    source.write_text("\n".join(json.dumps(dict(zip(keys, event, strict=False))) for event in events))
    auscult("convert", source, "--to", to, "--out", SCRATCH / name)
    return SCRATCH / name


def by_praat() -> list[Event]:
    (SCRATCH / "list.praat").write_text(PRAAT_SCRIPT)
    command = ["praat", "--no-pref-files", "--run", str(SCRATCH / "list.praat")]
    rows = [row.split("\t") for row in subprocess.check_output(command, encoding="utf-8").split("|")[:-1]]
    return [(float(start), float(end), text) for start, end, text in rows if text]


for events in ([*SPANS, TWO_LINES, POINT], []):
    grid = written(events, "textgrid", "labels.TextGrid")
    assert_same(by_praat(), events, "Praat")
    assert_same(by_praatio(grid), events, "praatio")

for events in ([*SPANS, TWO_LINES], []):
    assert_same(by_pympi(written(events, "elan", "labels.eaf")), events, "pympi")

assert_same(by_crowsetta(written([*SPANS, POINT], "audacity", "a.txt")), [*SPANS, POINT], "Audacity")
assert_same(by_crowsetta(written(BOXES, "audacity", "b.txt")), BOXES, "Audacity with boxes")
assert_same(by_crowsetta(written(BOXES, "raven", "c.txt"), "Annotation"), BOXES, "Raven")
whole_band = by_crowsetta(written(SPANS, "raven", "d.txt"), "Annotation")
assert_same([box[:3] for box in whole_band], SPANS, "Raven without boxes")
