"""Edits keep every level and side where effects pass their input on, or say by how many dB they do not."""

import math
import random
import re
from collections import Counter

import pytest

import aodix
from aodix import INPUT, OUTPUT, EditError, NotFoundError, Project, Wire
from tests.helpers.songs import corpus_song, plugin, reload, stereo

PATTERNS = [[(0, 0), (1, 1)]] * 4 + [[(0, 0)], [(1, 1)], [(0, 1), (1, 0)], [(0, 0), (1, 0)], [(0, 0), (0, 1)]]


def heard(project, sources):
    """The amplitude of each output of `sources` at each pin of the master. All else passes its input on."""
    wires, slots, total = [w for w in project.wires if w.kind == "audio"], project.slots(), Counter()

    def follow(start, wire, amplitude):
        amplitude *= wire.gain**2
        if wire.target == OUTPUT:
            total[*start, wire.target_pin] += amplitude
        elif wire.target in slots:
            exits = (0, 1) if slots[wire.target].inputs == 1 else (wire.target_pin,)
            for onward in wires:
                if onward.source == wire.target and onward.source_pin in exits:
                    follow(start, onward, amplitude)

    for wire in wires:
        if wire.source in sources:
            follow((wire.source, wire.source_pin), wire, 1)
    return {key: level for key, level in total.items() if level}


def effect(slot, inputs=2, outputs=2):
    return plugin(slot, inputs=inputs, outputs=outputs)


def random_song(rng, *, mono, repeats):
    """Instruments in slots 0 to 2 and effects from 10, wired forwards. Slot 20 is a spare effect."""
    shapes = [(2, 2)] * 3 + [(1, 1), (1, 2)] * mono
    boxes = [plugin(slot, inputs=0, outputs=rng.choice([2, 2, 1])) for slot in range(3)]
    boxes += [effect(slot, *rng.choice(shapes)) for slot in range(10, 10 + rng.randint(1, 3))]
    wires = []
    for box in boxes:
        later = [each for each in boxes if each.inputs and each.slot > box.slot]
        for target in rng.sample([*later, None], min(rng.randint(1, 2), len(later) + 1)):
            gain, inputs = rng.choice([1, 1, 0, rng.random(), rng.random()]), target.inputs if target else 2
            pins = {(min(a, box.outputs - 1), min(b, inputs - 1)) for a, b in rng.choice(PATTERNS)}
            end = target.slot if target else OUTPUT
            wires += [
                Wire(source=box.slot, source_pin=a, target=end, target_pin=b, gain=gain)
                for a, b in sorted(pins)
            ]
    wires += [wire.model_copy() for wire in rng.sample(wires, repeats)]
    return Project(instances=[*boxes, effect(20, *rng.choice(shapes))], wires=wires), shapes


def random_edit(rng, song, shapes):
    routing, effects = song.routing, [slot for slot in song.slots() if slot >= 10]
    wire, one, other = rng.choice(song.wires), rng.choice(effects), rng.choice([20, *effects])
    fed = rng.choice([slot for slot in effects if routing.sources(slot)] or [99])
    donor = Project(instances=[effect(0, *rng.choice(shapes))])
    return rng.choice(
        [
            ("insert", wire.source, wire.target, other),
            ("insert_before", wire.target, other),
            ("insert_after", wire.source, other),
            ("redirect", fed, other),
            ("replace", fed, donor, 0),
            ("remove", one),
        ]
    )


@pytest.mark.parametrize(("mono", "repeats"), [(False, 0), (False, 2), (True, 0)])
def test_random_edits_of_random_graphs(mono, repeats):
    outcomes = Counter()
    for seed in range(120):
        rng = random.Random(seed)
        song, shapes = random_song(rng, mono=mono, repeats=repeats)
        for _ in range(4):
            if len(song.instances) < 5 or not song.wires:
                break
            (name, *arguments), wires = (
                random_edit(rng, song, shapes),
                [each.model_copy() for each in song.wires],
            )
            before = heard(song, range(3))
            try:
                report = getattr(song.routing, name)(
                    *arguments, **({"bridge": True} if name == "remove" else {})
                )
            except (EditError, NotFoundError):
                assert song.wires == wires
                continue
            is_kept = heard(song, range(3)) == pytest.approx(before, rel=1e-4)
            is_told = any("dB" in warning for warning in report.warnings)
            assert is_kept or is_told, (seed, name, report)
            assert all(0 <= wire.gain <= 1 for wire in song.wires)
            outcomes[name, is_kept and not is_told] += 1
    # A warning on every edit would pass too, so most of each kind must be exact and silent.
    for name in ("insert", "insert_before", "insert_after", "redirect", "replace", "remove"):
        assert outcomes[name, True] > max(outcomes[name, False] * (not mono), 5), outcomes


@pytest.mark.parametrize("seed", range(40))
def test_a_limiter_before_the_master_source_by_source_keeps_any_mix(seed):
    rng = random.Random(seed)
    wires = [
        Wire(source=slot, source_pin=a, target=OUTPUT, target_pin=b, gain=rng.choice([1, 0, rng.random()]))
        for slot in range(4)
        for a, b in rng.choice(PATTERNS)
    ]
    song = Project(instances=[*map(plugin, range(4)), effect(9)], wires=wires)
    before = heard(song, range(4))
    for slot in range(4):
        assert "dB" not in str(song.routing.insert(slot, OUTPUT, 9).warnings)
        assert heard(song, range(4)) == pytest.approx(before, rel=1e-4)
    assert song.routing.sources(OUTPUT) == [9]


@pytest.mark.parametrize("name", ["song-keep-4201", "song-harp-4203", "song-train-4201"])
def test_a_limiter_before_the_master_of_a_corpus_song(name):
    song = corpus_song(name)
    sources = {*song.slots(), INPUT}
    slot = song.routing.copy(Project(instances=[effect(0)]), 0).slot
    before = heard(song, sources)
    assert song.routing.insert_before(OUTPUT, slot, force=True).warnings == []
    assert heard(reload(song), sources) == pytest.approx(before, rel=1e-4)


@pytest.fixture
def band():
    wires = stereo(0, OUTPUT, 0.5) + stereo(0, 2, 0.3) + stereo(1, OUTPUT) + stereo(2, OUTPUT, 0.8)
    return Project(instances=[plugin(0), plugin(1), effect(2), effect(3), effect(4, 1, 1)], wires=wires)


def gains(song, source, target):
    return [round(wire.gain, 4) for wire in song.routing.wires(source, target)]


def test_the_levels_stay_before_an_effect_that_goes_before_and_after_one_that_goes_after(band):
    other = band.model_copy(deep=True)
    band.routing.connect(1, OUTPUT, source_pin=0, target_pin=2)
    band.routing.insert_before("master", 3)
    assert [gains(band, slot, 3) for slot in range(3)] == [[0.5] * 2, [1] * 2, [0.8] * 2]
    assert (gains(band, 3, OUTPUT), gains(band, 1, OUTPUT)) == ([1, 1], [1])
    other.routing.insert_after(0, 3)
    assert [gains(other, *ends) for ends in ((0, 3), (3, OUTPUT), (3, 2))] == [[1] * 2, [0.5] * 2, [0.3] * 2]


def test_a_quiet_effect_is_turned_up_for_a_louder_signal_and_its_others_down(band):
    band.routing.insert(1, OUTPUT, 2)
    assert [gains(band, *ends) for ends in ((1, 2), (0, 2), (2, OUTPUT))] == [[1] * 2, [0.24] * 2, [1] * 2]


def test_the_amount_that_is_told_is_the_true_one(band):
    before = heard(band, [1])
    (warning,) = band.routing.insert(1, OUTPUT, 4).warnings
    after = heard(band, [1])
    told = dict(re.findall(r"pin (\d -> \d) is (?:new, at )?(-?[\d.]+) dB", warning))
    assert warning.startswith("the mix changes from 01 Plug 1 to master output") and len(told) == 4
    for (_, start, end), level in after.items():
        change = 20 * math.log10(level / before.get((1, start, end), 1))
        assert abs(float(told[f"{start} -> {end}"])) == pytest.approx(abs(change), abs=0.05)


def test_redirecting_moves_audio_and_leaves_midi(band):
    band.routing.connect(1, 2, kind="midi")
    band.wires.append(Wire(source=2, target=77))
    assert band.routing.redirect(2, 3).warnings == []
    assert (gains(band, 0, 3), gains(band, 3, OUTPUT)) == ([0.3] * 2, [0.8] * 2)
    assert [wire.kind for wire in band.wires if 2 in (wire.source, wire.target)] == ["midi"]


def test_a_muted_effect_is_no_passage(band):
    band.instance(3).muted = band.instance(2).muted = True
    assert "is muted" in band.routing.insert_after(1, 3).warnings[0]
    assert "is now heard" in band.routing.remove(2, bridge=True).warnings[0]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda r: r.insert_before(2, 2), "before itself"),
        (lambda r: r.insert_after(2, 2), "after itself"),
        (lambda r: r.insert_before(3, 4), "nothing feeds 03"),
        (lambda r: r.insert_after(3, 4), "03 Plug 3 feeds nothing"),
        (lambda r: r.insert_after(2, 0), "feedback loop"),
        (lambda r: r.redirect(2, 2), "has those wires already"),
        (lambda r: r.redirect(3, 2), "has no audio wires"),
        (lambda r: r.redirect(0, 2), "wired to each other"),
    ],
)
def test_what_cannot_be_done_is_refused(band, edit, message):
    before = band.to_bytes()
    with pytest.raises(aodix.AodixError, match=message):
        edit(band.routing)
    assert band.to_bytes() == before


@pytest.mark.parametrize("edit", [("insert_before", OUTPUT, 3), ("insert_after", 0, 3), ("redirect", 2, 3)])
def test_an_ambiguous_instance_needs_force(band, edit):
    band.instance(0).layout = "ambiguous"
    with pytest.raises(EditError, match="force"):
        getattr(band.routing, edit[0])(*edit[1:])
    assert getattr(band.routing, edit[0])(*edit[1:], force=True).changes


def test_a_copy_says_its_slot_and_brings_what_its_wires_showed_of_its_inputs(band, sample):
    slot = band.routing.copy(sample, "Limiter").slot
    band = aodix.load(band.to_json().encode())
    assert (slot, band.instance(slot).name, band.routing.insert_before(OUTPUT, slot).warnings) == (
        5,
        "Limiter",
        [],
    )
    assert "input pin 2" in band.routing.connect(0, slot, target_pin=2).warnings[0]


def test_a_wire_at_gain_0_and_its_level_in_db(band):
    band.routing.connect(1, 3, 0)
    band.routing.connect(0, OUTPUT, 0)
    assert gains(band, 1, 3) == gains(band, 0, OUTPUT) == [0, 0]
    levels = [Wire(source=0, target=1, gain=gain).db for gain in (1, 0.5, 0)]
    assert levels == [0, pytest.approx(-12.0412), -math.inf]
