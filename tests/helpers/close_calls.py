"""Small, odd instance tables whose reading hangs on one estimate or another of the layout search.

`python -m tests.helpers.close_calls` picks them anew, with what is read of each. Run it after retuning the
search, and judge the change by `benchmarks.layout_accuracy`.
"""

import random
import struct
import zlib
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest import mock

import aodix
from aodix.adx.layout import costs
from aodix.adx.layout.table import Budget
from tests.helpers.generated import MASTER, fixed_tables, pack_chunk, pack_pin

READINGS = Path(__file__).with_suffix(".txt")
MOST_STEPS = 8000  # of the search, which keeps the test quick
PATHS = [b"C:\\VST\\A.dll"] * 9 + [
    b"",
    b"/usr/a.so",
    b"odd",
    b"a.DLL",
    b"\\\\pc\\a",
    b"C:\\a\0\5",
    b"\0\0\3",
    b"C:\\\2",
    bytes(32) + b"a.dll",
]
NAMES = [
    b"Init",
    b"Warm Pad",
    b"",
    b"",
    b"A",
    b"Ab",
    b"\xe9",
    b"\0left",
    b"x" * 32,
    b"\1\2",
    b"a\xffb",
    b"\0\0\0\0\x08",
]
WIRINGS = ["pair"] * 4 + ["none", "none", "half", "faint", "zeros", "odd", "twice"]


def _program(rng, parameters):
    name = rng.choice(NAMES)
    if rng.random() < 0.2:
        name = (name + b"\0" + b"\xff" * rng.randrange(1, 20))[:32]
    values = rng.choice([[0.5, 1, 0, 0.1]] * 4 + [[0], [0.5, 3], [0.5, 1e30, -1], [1e-42, 1e-12, 500]])
    return name.ljust(32, b"\0") + struct.pack(f"<{parameters}f", *rng.choices(values, k=parameters))


def _chunk(rng, parameters):
    size = rng.choice([0, 0, 1, 3, 4, 8, 17, 28, 33, 128, 129, 600, 4 * parameters, 4 * parameters + 32])
    data = rng.choice([bytes, bytes, rng.randbytes, lambda n: b"text" * n, lambda n: b"\xff" * n])(size)[
        :size
    ]
    start = struct.pack("<i", rng.choice([max(size - 4, 0), size, 4])) * (rng.random() < 0.3)
    end = b"\xff" * rng.choice([0, 0, 0, 1, 2, 7])
    return pack_chunk(((start + data)[: max(size - len(end), 0)] + end)[:size])


def _controllers(rng, count):
    table = bytearray(b"\xff" * count)
    for _ in range(rng.choice([0, 0, 0, 1, 2, 4, count]) if count else 0):
        table[rng.choice([0, -1, -min(count, 2), rng.randrange(count)])] = rng.choice(
            [0, 0, 1, 7, 74, 127, 128]
        )
    if count > 12 and rng.random() < 0.15:
        table[10:] = rng.choice([bytes, rng.randbytes])(count - 10)
    return bytes(table)


def _pins(rng, outputs, slots):
    wiring, target = rng.choice(WIRINGS), rng.choice([MASTER, MASTER, *slots])
    pins = [[] for _ in range(outputs + 1)]
    for pin in range(min(outputs, 1 if wiring == "half" else 2) * (wiring != "none")):
        wire = {"faint": (target, pin, 1e-6), "zeros": (0, 0, 0), "odd": (target, 200 * pin, 1.5)}
        pins[pin] += [wire.get(wiring, (target, pin, 0.8))] * (1 + (wiring == "twice"))
    if rng.random() < 0.2:
        pins[-1].append((rng.choice(slots), 0, rng.choice([0.8, 1])))
    return b"".join(map(pack_pin, pins))


def _record(rng, slots, extended):
    """A record, its entry in the table of shapes, its further programs, and its plugin's facts."""
    outputs = rng.choice([2] * 8 + [0, 0, 1, 1, 1, 3, 4, 5, 6, 8, 10, 16, 32, 34])
    kind, parameters = (
        rng.choice(["chunk", "programs", "none"]),
        rng.choice([0, 0, 0, 1, 1, 2, 3, 4, 5, 8, 16, 40]),
    )
    flag = (
        rng.choice([1, *[{"chunk": 2, "programs": 4, "none": rng.choice([3, 5])}[kind]] * 4])
        if extended
        else 1
    )
    unique_id = rng.choice([7, 7, 7, 8, 9, 0])
    place, switch = (
        rng.choice([(5, -9)] * 9 + [(1 << 14, 0), (1 << 20, 1 << 15)]),
        rng.choice([0] * 9 + [1, 2]),
    )
    head = struct.pack(
        "<B260sIii2B32s", rng.choice([flag] * 19 + [9]), rng.choice(PATHS), unique_id, *place, switch, switch // 2,
        rng.choice([b"Synth"] * 9 + [b"", b"\3"]),
    )  # fmt: skip
    state = {"chunk": _chunk, "programs": _program, "none": lambda *_: b""}[kind](rng, parameters)
    rest = struct.pack("<i", rng.choice([0] * 9 + [-1, 1, 2, 4, 32, 128, 129, 1 << 14]))
    rest += state + _controllers(rng, parameters)
    if not extended and rng.random() < 0.08:
        rest = rng.choice([b"", rest[4:], rng.randbytes(rng.randrange(60))])
    count = rng.choice([1, 2, 4, 10, 17, 256, 260]) if flag == 4 else rng.choice([0, 1, 254, 255])
    further = b"".join(_program(rng, parameters) for _ in range(count - 1 if flag == 4 else flag == 3))
    fact = aodix.PluginFact(unique_id=unique_id, outputs=outputs, state=kind, parameters=parameters)
    return (
        head + _pins(rng, outputs, slots) + rest,
        struct.pack("<BBH", outputs, count % 256, parameters),
        further,
        fact,
    )


def _damaged(rng, table, start):
    at = rng.randrange(len(table))
    sector = max(at - (start + at) % 512, 0)
    filler = rng.choice([bytes, rng.randbytes])
    return rng.choice(
        [table] * 6
        + [
            table[:at],
            table[: -rng.choice([1, 4, 8, 24, 30, 150, 400])],
            table + filler(rng.choice([1, 4, 8, 600])),
        ]
        + [
            (table[:begin] + filler(size) + table[begin + size :])[: len(table)]
            for begin, size in ((sector, 512), (at, 8))
        ]
    )


def case(seed):
    """A project's bytes, and plugin facts for it if there are any."""
    rng, extended = random.Random(seed), seed % 4 == 0
    slots = sorted(rng.sample([0, 1, 2, 3, 4, 8, 254, 255], rng.choice([1, 1, 2, 2, 3])))
    records = {slot: _record(rng, slots, extended) for slot in slots}
    events = [
        struct.pack("<ii8B", 0, 9, 0, 0, rng.choice([0, 4]), 1, slot, 0, rng.choice([0, 1, 4]), 9)
        for slot in rng.sample(slots, rng.randint(0, len(slots)))
    ]
    view = rng.choice([(0, 0, 0, 256, -256, -128)] * 3 + [(0,) * 6, (9, 9, 9, 9, 1 << 20, 3)])
    table = b"".join(records[slot][0] if slot in records else b"\0" for slot in range(256))
    table += pack_pin([(slots[0], 0, 1)] * (rng.random() < 0.2)) + bytes(31 * 4) + struct.pack("<6i", *view)
    start, fixed = len(fixed_tables()) + 4 + 16 * len(events), [fixed_tables()]
    if extended:
        fixed = [
            b"4XDA",
            struct.pack("<i", 4203),
            memoryview(fixed[0])[8:-4],
            struct.pack("<i", start + len(table)),
        ]
        shapes = b"".join(records[slot][1] if slot in records else bytes(4) for slot in range(256))
        table += rng.choice([shapes] * 3 + [rng.choice([bytes, rng.randbytes])(8) + shapes[8:]])
        table += b"".join(record[2] for record in records.values())
    facts = aodix.PluginFacts(plugins=[records[slots[-1]][3]]) if rng.random() < 0.15 else None
    return b"".join([*fixed, struct.pack("<i", len(events)), *events, _damaged(rng, table, start)]), facts


def reading(data, facts):
    """Each instance's slot, shape and certainty, and a checksum of the wires, the damage and the number of warnings."""
    project = aodix.load(data, plugin_facts=facts, encoding="cp1252")
    shapes = [
        f"{each.slot}:{each.outputs},{each.state.kind},{each.parameters},{len(each.programs)},{each.layout}"
        for each in project.instances
    ]
    found = project.damage
    damage = found and (found.kinds, found.offsets, found.lost_slots, found.slots_hidden)
    rest = repr(([wire.ends for wire in project.wires], damage, len(project.warnings)))
    return " ".join([*shapes, f"{zlib.crc32(rest.encode()):08x}"])


def _changes(given, expected, rng, amount, tries):
    """Whether the reading changes if the estimates move by that amount."""
    estimates = {
        name: value for name, value in vars(costs).items() if type(value) in (int, float) and abs(value) <= 60
    }
    for name in ("NAME_SIZE", "RECORD_FOUND", "SLOT_SKIPPED", "_EACH_OUTPUT_PAST_32"):
        del estimates[name]
    for _ in range(tries):
        moved = {name: value + rng.uniform(-amount, amount) for name, value in estimates.items()}
        with mock.patch.multiple(costs, **moved):
            if reading(*given) != expected:
                return True
    return False


def _is_quick(data, facts):
    spend = Budget.spend

    def spend_or_give_up(budget, steps=1):
        if budget.steps > MOST_STEPS:
            raise TimeoutError
        spend(budget, steps)

    with mock.patch.object(Budget, "spend", spend_or_give_up), suppress(TimeoutError):
        return bool(reading(data, facts))
    return False


def _line(seed):
    given, rng = case(seed), random.Random(seed)
    if not _is_quick(*given):
        return ""
    expected = reading(*given)
    is_wanted = seed < 1200 or _changes(given, expected, rng, 0.6, 2)
    # An exact tie is left out, since the last bit of a sum differs between Pythons.
    return f"{seed} {expected}\n" if is_wanted and not _changes(given, expected, rng, 1e-6, 5) else ""


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        READINGS.write_bytes("".join(pool.map(_line, range(12_000), chunksize=100)).encode())
