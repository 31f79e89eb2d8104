"""Messages keep their parts wherever they go, and each front shows them in its own words."""

import pickle
import re
from collections import Counter
from pathlib import Path

import lxml.html
import pytest

import aodix
from aodix.cli import main
from aodix.support import wordings
from aodix.support.messages import Message, Remedy, advised, joined, worded
from tests.helpers.songs import MODULE, SAMPLE, note, plugin, put, stereo, zipped

JARGON = r"offset|0x[0-9A-F]+:|instance table|bridged|`aodix|layout|flag 1|--(?:force|instruments|channels)"


def test_a_message_is_its_line_and_keeps_its_parts_when_it_is_joined_or_sent():
    first = Message("offset 3: bad; use --x", "it is bad", "offset 3", Remedy.RAISE_LIMIT, "--max-{a}")
    whole = pickle.loads(pickle.dumps("a.adx: " + joined([first, "plain", advised("muted", "see -m")]) + "."))
    assert whole == "a.adx: offset 3: bad; use --x; plain; muted; see -m."
    assert worded(whole, {}) == ("a.adx: it is bad; plain; muted.", "offset 3")
    assert worded(first, wordings.RESCUE_COMMAND).text == "it is bad; rescue again with a higher --max-{a}"


def test_stand_ins_are_not_called_left_out_but_programs_get_the_line_that_they_know():
    losses = aodix.Report(
        left_out=Counter({"instruments with stand-ins": 4, "effects that are bridged": 1})
    ).losses()
    assert losses == "left out: instruments with stand-ins (4), effects that are bridged (1)"
    assert (
        losses.what == "4 missing instruments are played by General MIDI sounds; 1 missing effect is skipped"
    )
    assert aodix.Report().losses().what == "nothing left out"


def test_each_front_names_only_what_it_has():
    rescue = main.build_parser()._subparsers._group_actions[0].choices["rescue"].format_help()
    for wording in (wordings.RESCUE_COMMAND, wordings.WINDOW):
        assert wording.keys() == set(Remedy)
        assert all(flag in rescue for flag in re.findall(r"--[a-z0-9-]+", " ".join(wording.values())))
    assert all("--" not in words or "terminal" in words for words in wordings.WINDOW.values())
    assert "--" not in " ".join([*wordings.APP.values(), *wordings.PAGE.values()])


def unfolded(page):
    """What one reads on a page before opening anything."""
    root = lxml.html.fromstring(Path(page).read_bytes()).find(".//main")
    for folded in root.xpath(".//details/*[not(self::summary)]"):
        folded.drop_tree()
    return " ".join(root.text_content().split())


@pytest.mark.parametrize("front", ["RESCUE_COMMAND", "WINDOW"])
def test_the_pages_of_a_troubled_rescue_are_plain_also_in_a_later_run(run, front):
    plain = aodix.load(SAMPLE).to_bytes()
    muted = aodix.Project(events=[note()], instances=[plugin(0)], wires=stereo(0, "output"))
    muted.pattern(0).track(0).muted = True
    songs = {
        "cut": plain[:-1000],
        "reversed": b"ADX4" + plain[4:],
        "short": plain[:999],
        "picture": b"\xff\xd8\xff",
    }
    put("in", {f"{name}.adx": data for name, data in (songs | {"muted": muted.to_bytes()}).items()})
    put("in", {"chip.ahx": MODULE.read_bytes(), "old.zip": zipped({"a.adx": plain})[:99]})
    done = aodix.rescue("in", "out", wording=getattr(wordings, front))
    assert any(
        "offset 0x0: not an Aodix v4 project" in line for line in done.messages() + done.songs[3].problems
    )
    aodix.rescue(SAMPLE, "out", wording=getattr(wordings, front))
    pages = {path.parent.name: unfolded(path) for path in Path("out").rglob("index.html")}
    assert [(name, found) for name, text in pages.items() if (found := re.findall(JARGON, text))] == []
    assert "picture.adx: this is not an Aodix v4 project" in pages["out"]
    assert "ff d8 ff" in Path("out/index.html").read_text("utf-8")
    assert "the plugins in slots 05, 06 are lost" in pages["cut"]
    assert ("tick Include muted tracks" if front == "WINDOW" else "--include-muted") in pages["muted"]
    assert "Its muted tracks are left out" in pages["muted"][:200]
    assert "This Amiga AHX module" in pages["chip"] and not re.search("empty slot|Repaired", pages["chip"])
    assert (
        "4201"
        not in Path("out/chip/index.html").read_text("utf-8").partition("<main>")[0].partition("<body>")[2]
    )


def test_the_rescue_command_does_not_advise_what_it_refuses(run):
    put(
        "in",
        {
            "cut.adx": aodix.load(SAMPLE).to_bytes()[:-1000],
            "tune.adx": aodix.convert(SAMPLE, to="mid").data[:9],
        },
    )
    said = run("aodix", "rescue", "in", "-o", "out").err
    assert "tune.adx" in said and "`aodix" not in said
