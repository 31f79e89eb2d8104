"""Seeded legacy projects with plugins of many shapes, and the truth about them.

The table is packed here by hand, so that it does not depend on the code under test.
"""

import random
import struct
from functools import cache
from typing import NamedTuple

import aodix

EVENT_COUNT_AT = 0x2C6060
MASTER = 256
WORDS = ["Init", "Default", "Warm Pad", "Piñata", "Bass 1", "Lead", "FX", "Strings 2", "808", "Hall"]
OUTPUTS = {0: 2, 1: 18, 2: 62, 3: 1, 4: 4, 5: 0.5, 6: 3, 8: 4, 16: 3, 18: 1, 32: 1.5}


class Plugin(NamedTuple):
    unique_id: int
    name: str
    outputs: int
    kind: str
    parameters: int
    style: str


class Truth(NamedTuple):
    slot: int
    outputs: int
    kind: str
    parameters: int


@cache
def fixed_tables():
    return aodix.Project().to_bytes()[:EVENT_COUNT_AT]


def assemble(records, events=(), master_pins=((),) * 32):
    """A legacy file from {slot: record bytes} and packed events."""
    slots = b"".join(records.get(slot, b"\0") for slot in range(256))
    master = b"".join(map(pack_pin, master_pins)) + struct.pack("<6i", 0, 0, 0, 256, -256, -128)
    return fixed_tables() + struct.pack("<i", len(events)) + b"".join(events) + slots + master


def pack_note(time, slot, key=60):
    return struct.pack("<ii8B", time, 48, 0, slot, 0, 1, slot, 0, key, 100)


def pack_pin(wires):
    return struct.pack("<i", len(wires)) + b"".join(struct.pack("<hhf", *wire) for wire in wires)


def pack_chunk(data):
    return struct.pack("<i", len(data)) + data


def pack_record(
    state=b"", controllers=b"", pins=([(MASTER, 0, 1)], [(MASTER, 1, 1)], []), *,
    name=b"Synth", path=b"C:\\VST\\Synth.dll", unique_id=0x53796E31, program=0, place=(10, -20), flags=(1, 0, 0),
):  # fmt: skip
    head = struct.pack("<B260sIii2B32s", flags[0], path, unique_id, *place, *flags[1:], name)
    return head + b"".join(map(pack_pin, pins)) + struct.pack("<i", program) + state + controllers


def _plugin(rng):
    kind = rng.choices(["chunk", "programs", "none"], [42, 48, 10])[0]
    parameters = rng.choice(
        [0, 1, 2, 3, 4, 5, 6, 8, 9, 12, 16, 24, 32, 64, 128, *rng.choices(range(150), k=8), 1005]
    )
    if kind == "chunk":
        styles = {
            "random": 8,
            "text": 4,
            "zeros": 2,
            "floats": 3,
            "integers": 2,
            "look-alike": 1,
            "0xff": 1,
            "empty": 0.5,
        }
    else:
        styles = {"named": 16, "blank": 2, "unscaled": 1, "silent": 1}
    return Plugin(
        rng.getrandbits(32),
        f"{rng.choice(WORDS)} {rng.randrange(100)}",
        rng.choices(list(OUTPUTS), list(OUTPUTS.values()))[0],
        kind,
        parameters,
        rng.choices(list(styles), list(styles.values()))[0],
    )


def _floats(rng, count, scale=1):
    return struct.pack(f"<{count}f", *(scale * rng.choice([0, 0.5, 1, rng.random()]) for _ in range(count)))


def _chunk(rng, plugin):
    size = int(2 ** rng.uniform(2, 13))
    if plugin.style == "look-alike":
        return (
            rng.choice([b"", rng.randbytes(9)]) + (pack_record(pack_chunk(b"abcd"), b"\xff\xff") + b"\0") * 2
        )
    return {
        "random": lambda: rng.randbytes(size),
        "text": lambda: (b"<param id='3' value='0.5'/>\n" * size)[:size] + rng.choice([b"", b"\0"]),
        "zeros": lambda: bytes(size),
        "floats": lambda: rng.choice([b"", b"Init".ljust(32, b"\0")]) + _floats(rng, plugin.parameters or 3),
        "integers": lambda: struct.pack(f"<{size // 4}i", *rng.choices([0, 0, 1, 2, 127, -1], k=size // 4)),
        "0xff": lambda: rng.randbytes(size) + b"\xff" * rng.randrange(1, 9),
        "empty": lambda: b"",
    }[plugin.style]()


def _state(rng, plugin):
    if plugin.kind != "programs":
        return pack_chunk(_chunk(rng, plugin)) if plugin.kind == "chunk" else b""
    name = b"" if plugin.style == "blank" else rng.choice(WORDS).encode("cp1252")
    left_overs = (
        bytes(rng.choice([0, rng.randrange(256)]) for _ in range(32)) if rng.random() < 0.5 else bytes(32)
    )
    scale = {"unscaled": 440, "silent": 0}.get(plugin.style, 1)
    return (name + b"\0" + left_overs)[:32] + _floats(rng, plugin.parameters, scale)


def _pins(rng, plugin, later_slots):
    pins = [[] for _ in range(plugin.outputs + 1)]
    targets = {
        rng.choice([MASTER, *rng.choices(later_slots or [MASTER], k=2)]) for _ in range(rng.choice([1, 1, 2]))
    }
    for target in targets if plugin.outputs and rng.random() < 0.93 else ():
        gain, mono = rng.choice([1, 1, 0.5, rng.random()]), target != MASTER and rng.random() < 0.2
        first = 2 * rng.randrange(plugin.outputs // 2) if plugin.outputs > 3 and rng.random() < 0.3 else 0
        for side in range(1 if mono and plugin.outputs == 1 else 2):
            pins[min(first + side, plugin.outputs - 1)].append((target, 0 if mono else side, gain))
    if later_slots and rng.random() < (0.06 if plugin.outputs else 0.9):
        pins[-1].append((rng.choice(later_slots), 0, rng.choice([1, 0.5])))
    return pins


def _controllers(rng, count):
    share = rng.choices([0, 0.1, 0.5, 1], [10, 8, 1.5, 0.5 if count < 40 else 0])[0]
    numbers = [1, 1, 7, 71, 74, *rng.choices(range(128), k=3)]
    return bytes(rng.choice(numbers) if rng.random() < share else 255 for _ in range(count))


def legacy_project(seed, instances=None, notes=40):
    """The file's bytes, and a `Truth` for each instance."""
    rng = random.Random(seed)
    count = instances or rng.randint(1, 24)
    slots = rng.sample(range(rng.choice([count, min(2 * count, 256), 256])), count)
    plugins = [_plugin(rng) for _ in range(count)]
    records, truth = {}, []
    for position, slot in enumerate(slots):
        plugin = rng.choice(plugins)
        path = rng.choice(["C:\\VST\\", "C:\\Program Files\\Steinberg\\VstPlugins\\"]) + plugin.name + ".dll"
        wiped = rng.choices([0, 32, 33], [18, 1, 1])[0]
        records[slot] = pack_record(
            _state(rng, plugin),
            _controllers(rng, plugin.parameters),
            _pins(rng, plugin, slots[position + 1 :]),
            name=plugin.name.encode("cp1252"),
            path=bytes(wiped) + path.encode("cp1252")[wiped:],
            unique_id=plugin.unique_id,
            program=0 if plugin.kind == "none" or rng.random() < 0.7 else rng.randrange(128),
            place=(rng.randint(-400, 600), rng.randint(-400, 600)),
            flags=(1, rng.random() < 0.1, rng.random() < 0.1),
        )
        truth.append(Truth(slot, plugin.outputs, plugin.kind, plugin.parameters))
    players = slots[: count // 2 + 1]
    events = [pack_note(24 * index, rng.choice(players), rng.randint(36, 84)) for index in range(notes)]
    master_pins = [
        [(rng.choice([MASTER, slots[-1]]), pin, 0.5)] if pin < 2 and seed % 5 == 0 else []
        for pin in range(32)
    ]
    return assemble(records, events, master_pins), sorted(truth)


def judge(seeds, make=legacy_project):
    """How many instances there were, and how many were read wrongly or with doubt."""
    tally = dict.fromkeys(["instances", "wrong", "wrong but inferred", "ambiguous", "unreadable files"], 0)
    for seed in seeds:
        data, truth = make(seed)
        project = aodix.load(data)
        assert project.to_bytes() == data
        found = {Truth(i.slot, i.outputs, i.state.kind, i.parameters): i.layout for i in project.instances}
        tally["unreadable files"] += project.unreadable_table is not None
        tally["instances"] += len(truth)
        tally["wrong"] += len(set(truth) - found.keys())
        tally["wrong but inferred"] += sum(found[shape] == "inferred" for shape in found.keys() - set(truth))
        tally["ambiguous"] += sum(layout == "ambiguous" for layout in found.values())
    return tally
