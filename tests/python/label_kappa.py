"""Checks `auscult agree` against scikit-learn's kappa, on seeded random labels."""

import json
import wave

import numpy as np
from sklearn.metrics import cohen_kappa_score

from label_common import SCRATCH, auscult

COUNTS_AS = {
    "wheeze": ["wheeze"],
    "crackles/fine": ["crackles"],
    "crackles": ["crackles"],
    "wheeze+crackles": ["wheeze", "crackles"],
    "normal": ["normal"],
}
CLASSES = ["crackles", "normal", "wheeze"]

random = np.random.default_rng(1960)
pooled: dict[tuple[str, str], list[bool]] = {(who, name): [] for who in ("a", "b") for name in CLASSES}
for number in range(12):
    frames = int(random.integers(500, 1500))
    with wave.open(str(SCRATCH / f"{number}.wav"), "wb") as sound:
        sound.setparams((1, 2, 1000, 0, "NONE", ""))
        sound.writeframes(bytes(20 * frames))
    middles = (np.arange(frames) + 0.5) / 100
    judged = np.ones(frames, bool)
    marked = {key: np.zeros(frames, bool) for key in pooled}
    for who, is_partial in (("a", number % 3 == 0), ("b", number % 4 == 0)):
        events = []
        for start in random.uniform(0, frames / 100, 8):
            end, label = start + random.uniform(0.05, 2), str(random.choice(list(COUNTS_AS)))
            events.append({"start": start, "end": end, "class": label})
            for name in COUNTS_AS[label]:
                marked[who, name] |= (start <= middles) & (middles < end)
        if is_partial:
            judged &= np.any([marked[who, name] for name in CLASSES], axis=0)
        labels = {
            "format": 1,
            "done": True,
            "coverage": "partial" if is_partial else "full",
            "events": events,
        }
        folder = SCRATCH / "auscult-labels" / who
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{number}.wav.json").write_text(json.dumps(labels))
    for key, marks in marked.items():
        pooled[key].extend(marks[judged])

rows = auscult("agree", SCRATCH, "--annotators", "a,b", "--format", "jsonl")
assert [row["class"] for row in rows] == CLASSES, rows
for row in rows:
    wanted = cohen_kappa_score(pooled["a", row["class"]], pooled["b", row["class"]])
    assert abs(row["kappa"] - wanted) < 1e-9, (row, wanted)
