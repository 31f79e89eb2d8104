"""A wrong option is caught by the user's type checker, and by the call itself."""

import subprocess
import sys
from dataclasses import FrozenInstanceError
from importlib.util import find_spec

import pytest

import aodix
from aodix.jobs.options import ModuleOptions, Options
from tests.helpers.songs import ROOT, SAMPLE, need, tree

WRONG = {
    "instruments": "bogus",
    "instrument": "00=bass",
    "tracks": 1,
    "channels": None,
    "automation": "all",
    "slots": "both",
    "pattern": 1.5,
    "include_muted": "no",
    "stand_ins": "no",
    "drums": "no",
    "arpeggios": "no",
    "subsong": "1",
    "limits": 5,
    "encoding": 1252,
    "soundfont": 3,
    "timing": "late",
    "rate": "44100",
    "block": 0.5,
    "tail": "long",
    "loops": "2",
    "fade": "slow",
    "key": (1, 2),
    "progress": 3,
}
CALLS = {
    "convert": lambda **options: aodix.convert(SAMPLE, "a.rpp", **options),
    "render": lambda **options: aodix.render(SAMPLE, "a.wav", **options),
    "rescue": lambda **options: aodix.rescue(SAMPLE, "out", **options),
}


def test_the_keywords_for_type_checkers_are_those_that_are_taken():
    assert sorted(aodix.SongOptions.__annotations__) == sorted(Options.keywords())


@pytest.mark.parametrize("call", CALLS)
def test_a_wrong_value_is_our_error_and_names_its_option(run, call):
    for name, value in WRONG.items():
        with pytest.raises(aodix.InvalidValueError) as caught:
            CALLS[call](**{name: value})
        assert caught.value.place == name
    with pytest.raises(aodix.InvalidValueError, match=r"patern: no such option; did you mean pattern\?"):
        CALLS[call](patern=1)
    assert tree() == []


@pytest.mark.parametrize(
    "options",
    [
        {"rate": 7999},
        {"block": 8193},
        {"tail": -1},
        {"loops": 0},
        {"fade": 3601},
        {"key": (1, 2, 65536)},
        {"instrument": {"00": "no such sound"}},
        {"instrument": {1.5: "flute"}},
        {"encoding": "nope"},
    ],
    ids=str,
)
def test_a_value_out_of_range_is_refused(options):
    with pytest.raises(aodix.InvalidValueError):
        Options.of(options)


@pytest.mark.parametrize(
    "call",
    [
        lambda project: aodix.rescue(project, "out"),
        lambda project: aodix.rescue([], "out"),
        lambda project: aodix.rescue(SAMPLE, None),
        lambda project: aodix.rescue(SAMPLE, "out", jobs="2"),
        lambda project: aodix.rescue(SAMPLE, "out", audio="no"),
        lambda project: aodix.rescue(SAMPLE, "out", host32=3),
        lambda project: aodix.rescue(SAMPLE, "out", audio_format="aac"),
        lambda project: aodix.rescue(SAMPLE, "out", audio=True, audio_format="mp3", rate=96_000),
        lambda project: aodix.convert(3, "a.mid"),
        lambda project: aodix.convert(project, 3, to="mid"),
        lambda project: aodix.convert(project, to=3),
        lambda project: aodix.convert(project, "a.mid", force="no"),
        lambda project: aodix.convert(SAMPLE, "a.mid", plugin_facts=3),
        lambda project: aodix.render(project, plugins=3),
        lambda project: aodix.render(project, stems=3),
        lambda project: aodix.render(project, "a.aac"),
    ],
)
def test_a_wrong_argument_is_our_error(run, sample, call):
    with pytest.raises(aodix.InvalidValueError):
        call(sample)
    assert tree() == []


@pytest.mark.slow
def test_a_users_type_checker_sees_the_options(tmp_path):
    need(find_spec("mypy"), "mypy")
    calls = ['convert("a", "b",', 'render("a",', 'rescue("a", "b",']
    options = ["pattern=1, include_muted=True", "patern=1", 'instruments="bogus"', 'instrument="00=bass"']
    lines = ["import aodix", *(f"aodix.{call} {each})" for each in options for call in calls)]
    (tmp_path / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    assert sorted(
        {int(line.split(".py:")[1].split(":")[0]) for line in said.splitlines() if ": error:" in line}
    ) == [*range(5, 14)]


@pytest.mark.parametrize(
    ("name", "lowest", "highest", "default"),
    [
        ("rate", 8000, 384_000, 44_100),
        ("block", 1, 8192, 512),
        ("tail", 0, 3600, None),
        ("fade", 0, 3600, 10),
        ("separation", 0, 100, 20),
    ],
)
def test_the_bounds_and_default_of_each_number(name, lowest, highest, default):
    def value_of(options):
        return next(vars(each)[name] for each in vars(options).values() if name in vars(each))

    assert [value_of(Options.of(given)) for given in ({name: lowest}, {name: highest}, {})] == [
        lowest,
        highest,
        default,
    ]
    for outside in (lowest - 1, highest + 1):
        with pytest.raises(aodix.InvalidValueError):
            Options.of({name: outside})


def test_the_ends_of_a_key_and_one_loop_are_accepted():
    options = Options.of({"key": (0, 0xFFFF, 1), "loops": 1})
    assert (options.cri.key, options.looping.loops) == ((0, 0xFFFF, 1), 1)


def test_options_cannot_be_changed_past_their_checks():
    for options in (Options(), *vars(Options()).values()):
        with pytest.raises(FrozenInstanceError):
            setattr(options, next(iter(vars(options))), "anything")


def test_a_module_plays_its_main_song_as_it_is_written():
    assert Options().module == ModuleOptions(subsong=0, arpeggios=False, drums=False)
