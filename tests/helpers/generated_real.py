"""Seeded legacy projects around the corpus's real plugin states, with the oddities that real files have."""

import json
import random
import struct
from functools import cache

import aodix
from tests.helpers.generated import MASTER, WORDS, Truth, assemble, pack_chunk, pack_note, pack_record

# What a 32-bit stack holds: zeros, -1, addresses and small numbers.
STACK = [0, 0, 0, 0xFFFFFFFF, 0x0012F13C, 0x0012F644, 0x77D40335, 0x7C90E900, 0x00410F20, 1, 0x120]
# Of projects, the shares in which some connections are doubled; of instances, those with each other oddity.
DOUBLED, BLANK_NAME, UNWIRED, HALF_WIRED, ASSIGNED = 0.3, 0.15, 0.04, 0.02, 0.25
STATELESS, EMPTY_CHUNK, LAST_CONTROLLER_0, JUNK_CONTROLLERS = 0.03, 0.004, 0.002, 0.002


@cache
def real_states(corpus):
    """(ID, name, outputs, kind, parameters, stored state) of each distinct state that the truth confirms."""
    states = set()
    for path in sorted(corpus.glob("tables/*.expected.json")):
        truth = {each["slot"]: each for each in json.loads(path.read_text())["instances"]}
        for each in aodix.load(str(path).replace(".expected.json", ".adx.gz")).instances:
            true = truth.get(each.slot, {})
            if (true.get("kind"), true.get("parameters")) == (each.state.kind, each.parameters):
                states.add(_state(each))
    for path in sorted(
        [*corpus.glob("aodix/song-*4203.adx.gz"), *corpus.glob("saved/[dg][pu]*-4203.adx.gz")]
    ):
        states.update(map(_state, aodix.load(path).instances))
    return sorted(state for state in states if state[3] != "none" and len(state[5]) > 4)


def _state(instance):
    if instance.programs:
        name, values = instance.programs[0].name.encode("cp1252", "replace"), instance.programs[0].values
        stored = name.ljust(32, b"\0") + struct.pack(f"<{len(values)}f", *values)
    else:
        stored = pack_chunk(getattr(instance.state, "data", b""))
    name = instance.name.encode("cp1252", "replace")[:31]
    return instance.unique_id, name, instance.outputs, instance.state.kind, instance.parameters, stored


def _left_overs(rng, size):
    return struct.pack(f"<{size // 4 + 1}I", *rng.choices(STACK, k=size // 4 + 1))[:size]


def _pins(rng, outputs, later, doubled):
    pins = [[] for _ in range(outputs + 1)]
    chance = rng.random()
    for target in {
        rng.choice([MASTER, *rng.choices(later or [MASTER])]) for _ in range(rng.choice([1, 1, 1, 2]))
    }:
        gain, copies = rng.choice([1, 1, rng.random()]), rng.choice([1, 1, 1, 2, 3]) if doubled else 1
        wired = (
            0
            if chance < UNWIRED
            else 1
            if chance < UNWIRED + HALF_WIRED
            else rng.choice([2, 2, max(outputs, 2)])
        )
        for pin in range(wired if outputs else 0):
            pins[min(pin, outputs - 1)] += [(target, pin % 2, gain)] * copies
    if later and rng.random() < (0.04 if outputs else 0.9):
        pins[-1].append((rng.choice(later), 0, 1))
    return pins


def _controllers(rng, count):
    table = bytearray(b"\xff" * count)
    for _ in range(rng.randint(1, 6) if count and rng.random() < ASSIGNED else 0):
        table[rng.randrange(count)] = rng.choice([1, 7, 71, 74, rng.randrange(1, 128)])
    if count and rng.random() < LAST_CONTROLLER_0:
        table[-1] = 0
    if count > 8 and rng.random() < JUNK_CONTROLLERS:
        junk = rng.randint(4, min(count - 4, 80))
        table[-junk:] = _left_overs(rng, junk)
    return bytes(table)


def real_project(corpus, seed, instances=None, spans=None):
    """The file's bytes, and a `Truth` for each instance. `spans` receives each slot's record."""
    rng = random.Random(seed)
    count = instances or rng.randint(1, 24)
    slots = rng.sample(range(rng.choice([count, count, min(2 * count, 256), 256])), count)
    records, truth, doubled = {}, [], rng.random() < DOUBLED
    for position, slot in enumerate(slots):
        unique_id, name, outputs, kind, parameters, state = rng.choice(real_states(corpus))
        if rng.random() < STATELESS:
            unique_id, kind, state = unique_id ^ 1, "none", b""
        elif kind == "chunk" and rng.random() < EMPTY_CHUNK:
            state = pack_chunk(b"")
        elif kind == "programs":
            text = (
                b""
                if rng.random() < BLANK_NAME
                else state[:32].partition(b"\0")[0] or rng.choice(WORDS).encode()
            )
            state = (text + b"\0" + _left_overs(rng, 32)[len(text) + 1 :])[:32] + state[32:]
        path = rng.choice([b"C:\\VST\\", b"C:\\Program Files\\Steinberg\\VstPlugins\\"]) + name + b".dll"
        wiped = rng.choices([0, 32, 33], [18, 1, 1])[0]
        records[slot] = pack_record(
            state,
            _controllers(rng, parameters),
            _pins(rng, outputs, slots[position + 1 :], doubled),
            name=name,
            path=bytes(wiped) + path[wiped:],
            unique_id=unique_id,
            program=0 if kind == "none" or rng.random() < 0.7 else rng.randrange(64),
            place=(rng.randint(-400, 600), rng.randint(-400, 600)),
        )
        truth.append(Truth(slot, outputs, kind, parameters))
    if spans is not None:
        spans.update(records)
    events = [pack_note(24 * index, rng.choice(slots[: count // 2 + 1])) for index in range(40)]
    return assemble(records, events), sorted(truth)


def damaged_project(corpus, seed):
    """Like `real_project` with one fault, and also the `Truth` of the records that are still whole."""
    rng, records = random.Random(-seed), {}
    data, truth = real_project(corpus, seed, spans=records)
    size = sum(map(len, records.values())) + 256 - len(records) + 152
    kind = rng.choice(["cut", "cut", "padded", "junk", "zeroed sector", "random sector"])
    spans, at = {}, len(data) - size
    for slot in range(256):
        spans[slot] = at, (at := at + len(records.get(slot, b"\0")))
    start = end = len(data)
    if kind == "cut":
        start = len(data) - rng.choice([1, rng.randint(1, 400), rng.randint(1, size)])
        data = data[:start]
    elif kind in ("padded", "junk"):
        data += rng.randbytes(rng.randint(1, 900)) if kind == "junk" else bytes(-len(data) % 512 or 512)
    else:  # the sector with a record's head, as far as it lies in the table
        head = spans[rng.choice(truth).slot][0]
        start, end = max(head - head % 512, len(data) - size), min(head - head % 512 + 512, len(data))
        data = data[:start] + (rng.randbytes if kind == "random sector" else bytes)(end - start) + data[end:]
    return data, truth, [each for each in truth if spans[each.slot][1] <= start or spans[each.slot][0] >= end]


def judge_salvage(corpus, seeds):
    tally = dict.fromkeys(
        ["instances", "intact but not recovered", "wrong", "wrong but inferred", "ambiguous"], 0
    )
    for seed in seeds:
        data, truth, intact = damaged_project(corpus, seed)
        project = aodix.load(data)
        assert project.to_bytes() == data
        found = {Truth(i.slot, i.outputs, i.state.kind, i.parameters): i.layout for i in project.instances}
        tally["instances"] += len(intact)
        tally["intact but not recovered"] += len(set(intact) - found.keys())
        tally["wrong"] += len(found.keys() - set(truth))
        tally["wrong but inferred"] += sum(found[shape] == "inferred" for shape in found.keys() - set(truth))
        tally["ambiguous"] += sum(layout == "ambiguous" for layout in found.values())
    return tally
