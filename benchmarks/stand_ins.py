"""How well sounds are guessed, and how fast stand-ins play: `python -m benchmarks.stand_ins`.

It needs Debian's simutrans-data, whose music was not fitted to, and the corpus.
"""

import json
import sys
import tempfile
from pathlib import Path

import aodix
from aodix.sounds.gm.guess import guess_sound
from aodix.sounds.gm.kits import drum_map
from aodix.sounds.gm.sounds import DRUMS, drum_role
from benchmarks.measure import AODIX, Table, compare
from scripts.midi_parts import BASSES, UNSEEN, Part, parts_of
from tests.helpers.songs import CORPUS, note, plugin

FAMILIES = {
    "bass": BASSES,
    "keys": [*range(8), *range(16, 24)],
    "bell": [*range(8, 16), 98, 108, 112, 114],
    "pluck": [*range(24, 32), 45, 46, *range(104, 108)],
    "strings": [*range(40, 45), *range(48, 52), 55, 110],
    "choir": [52, 53, 54, 85, 91],
    "brass": range(56, 64),
    "wind": [*range(64, 80), 22, 109, 111],
    "lead": range(80, 88),
    "pad": range(88, 104),
    "drums": [47, *range(113, 120), DRUMS],
}


def moved(part: Part, keys: dict[int, int]) -> Part:
    return part._replace(notes=[each._replace(key=keys[each.key]) for each in part.notes])


def right_drums(part: Part, keys: dict[int, int]) -> list[bool]:
    """For each kick, snare and hat of a kit that is moved to `keys`, whether it comes out as one."""
    drums = drum_map(moved(part, keys).notes, {}, part.ppqn, part.beats_per_bar, is_general_midi=False)
    main = [each.key for each in part.notes if drum_role(each.key) in ("kick", "snare", "hat")]
    return [drum_role(drums[keys[key]]) == drum_role(key) for key in main]


def family_is_right(entry: dict[str, str]) -> bool:
    state = aodix.ProgramsState(programs=[aodix.Program(name=entry["program"][:31], values=[0, 0])])
    lost = plugin(0, entry["plugin"][:31], path=f"C:\\VST\\{entry['plugin']}.dll", state=state)
    events = [note(192 * beat, key=62 if beat == 7 else 60) for beat in range(8)]
    messages = aodix.Project(events=events, instances=[lost]).to_midi(instruments="gm").tracks[1]
    change = next(each for each in messages if each.type == "program_change")
    return (DRUMS if change.channel == 9 else change.program) in FAMILIES[entry["family"]]


def main(folder: Path) -> bool:
    parts = parts_of(UNSEEN)
    kits, others = [p for p in parts if p.is_drums], [p for p in parts if not p.is_drums]
    table = Table("From", "Cases", "Result", "Target")

    def row(what: str, outcomes: list[bool], least: float = 0, most: float = 1) -> None:
        share = sum(outcomes) / len(outcomes)
        target = f"≥ {least:.0%}" if least else f"≤ {most:.0%}" if most < 1 else ""
        table.row(what, f"{len(outcomes):,}", f"{share:.1%}", target, met=least <= share <= most)

    def sound(part: Part) -> int:
        return guess_sound([], part.notes, part.ppqn).program

    def keys_of(part: Part) -> list[int]:
        return sorted({each.key for each in part.notes})

    row("notes: drum parts found", [sound(part) == DRUMS for part in kits], least=0.85)
    row("notes: other parts taken for drums", [sound(part) == DRUMS for part in others], most=0.02)
    row("notes: basses", [sound(part) in BASSES for part in others if part.program in BASSES], least=0.9)
    layouts = {
        "on General MIDI's keys": lambda part: {key: key for key in keys_of(part)},
        "two octaves up": lambda part: {key: key + 24 for key in keys_of(part)},
        "side by side from key 60": lambda part: {key: 60 + n for n, key in enumerate(keys_of(part))},
    }
    for name, layout in layouts.items():
        row(
            f"rhythm: kicks, snares and hats right, {name}",
            [r for p in kits for r in right_drums(p, layout(p))],
        )
    entries = json.loads((CORPUS / "gm/names.json").read_text("utf-8"))
    row("names in the corpus: the right family", list(map(family_is_right, entries)), least=0.8)

    songs = sorted(
        CORPUS.glob("aodix/*.adx.gz"), key=lambda path: aodix.load(path).timeline().duration_seconds
    )
    (cost,) = compare([[AODIX, "render", songs[-1], "-o", "a.wav"]], folder, rounds=3)
    speed = Table("Render with stand-ins alone", "CPU time", "Peak memory")
    memory = f"{cost.mebibytes:.0f} MiB (≤ 300)"
    speed.row(songs[-1].name, f"{cost.processor_seconds:.1f} s", memory, met=cost.mebibytes <= 300)
    return table.missed or speed.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
