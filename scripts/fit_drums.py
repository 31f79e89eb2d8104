"""Fits the weights that tell drums from other parts, and one drum from another: `python -m scripts.fit_drums`.

It writes aodix/sounds/gm/weights.py. The music is Debian's, with its names and programs removed.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from aodix.sounds.gm.features import key_features, part_features
from aodix.sounds.gm.sounds import drum_role
from scripts.midi_parts import FITTED_TO, Part, parts_of

WEIGHTS = Path(__file__).resolve().parent.parent / "aodix/sounds/gm/weights.py"
ROLES = ("kick", "snare", "hat", "crash", "other")
# Drum plugins start their kits on other keys, and many Aodix songs are sketches of a few bars.
KIT_SHIFTS = {0: 1.0, 12: 0.1, 24: 0.15}
SKETCH_BEATS, SKETCH_WEIGHT, FEWEST_SKETCH_NOTES = 16, 0.3, 8
FEWEST_HITS = 4
RIDGE, STEPS = 0.05, 200


def fitted(
    rows: Sequence[Mapping[str, float]], labels: Sequence[int], importance: Sequence[float]
) -> list[dict[str, float]]:
    """Multinomial logistic regression by Newton's method. The last class is the one that the others count from."""
    x = np.array([[1, *row.values()] for row in rows])
    wanted, weight = np.eye(max(labels) + 1)[list(labels)], np.array(importance)
    theta = np.zeros((wanted.shape[1], x.shape[1]))
    for step in range(STEPS):
        own = step % (len(theta) - 1)
        scores = np.exp(x @ theta.T)
        chance = scores[:, own] / scores.sum(axis=1)
        slope = x.T @ (weight * (chance - wanted[:, own])) + RIDGE * theta[own]
        curve = (x.T * (weight * chance * (1 - chance))) @ x + RIDGE * np.eye(x.shape[1])
        theta[own] -= np.linalg.solve(curve, slope) / 2
    return [dict(zip(["constant", *rows[0]], np.round(each, 3).tolist(), strict=True)) for each in theta]


def part_weights(parts: Sequence[Part]) -> dict[str, float]:
    rows, labels, importance = [], [], []
    for part in parts:
        sketch = [note for note in part.notes if note.time < part.notes[0].time + SKETCH_BEATS * part.ppqn]
        for notes, weight in ((part.notes, 1.0), (sketch, SKETCH_WEIGHT)):
            for shift, share in KIT_SHIFTS.items() if part.is_drums else [(0, 1.0)]:
                if len(notes) >= FEWEST_SKETCH_NOTES:
                    rows.append(
                        part_features([note._replace(key=note.key + shift) for note in notes], part.ppqn)
                    )
                    labels.append(0 if part.is_drums else 1)
                    importance.append(weight * share)
    return fitted(rows, labels, importance)[0]


def role_weights(parts: Sequence[Part]) -> dict[str, dict[str, float]]:
    rows, labels, importance = [], [], []
    for part in parts:
        hits = Counter(note.key for note in part.notes)
        for key, features in key_features(part.notes, part.ppqn, part.beats_per_bar).items():
            if hits[key] >= FEWEST_HITS:
                rows.append(features)
                labels.append(ROLES.index(drum_role(key)))
                importance.append((hits[key] / hits.total()) ** 0.5)  # a busy key is heard more
    return dict(zip(ROLES, fitted(rows, labels, importance), strict=True))


def table(weights: Mapping[str, float], indent: str) -> str:
    return (
        "{\n" + "".join(f'{indent}    "{name}": {value},\n' for name, value in weights.items()) + indent + "}"
    )


def weights_module() -> str:
    parts = parts_of(FITTED_TO)
    roles = role_weights([part for part in parts if part.is_drums])
    return (
        '"""The weights of the features in `features.py`. Written by scripts/fit_drums.py."""\n\n'
        f"# The log odds that a part is drums.\nDRUM_PART = {table(part_weights(parts), '')}\n\n"
        "# The log odds of each role of a drum key, against the last.\nDRUM_ROLES = {\n"
        + "".join(f'    "{role}": {table(weights, "    ")},\n' for role, weights in roles.items())
        + "}\n"
    )


if __name__ == "__main__":
    WEIGHTS.write_text(weights_module(), "utf-8")
