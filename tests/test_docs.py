"""The examples in the docs are run, and the reference is complete."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import aodix
from aodix.cli import main, to_midi
from aodix.support.limits import limit_flag
from tests.cli.test_commands import all_parsers
from tests.helpers.songs import CHIME, MODULE, ROOT, SAMPLE

PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"^```(console|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if BLOCK.search(text)])
def test_examples(page, run, sample):
    sample.save("song.adx")
    Path("cut.adx").write_bytes(sample.to_bytes()[:-1000])
    for path in (CHIME, MODULE):
        shutil.copy(path, ".")
    Path("plugins").mkdir()
    for instance in sample.instances:
        if instance.name != "Tape Delay":
            Path("plugins", instance.file_name).touch()
    blocks = BLOCK.findall(PAGES[page])
    for example in "".join(text for kind, text in blocks if kind == "console").split("$ ")[1:]:
        command, _, expected = example.partition("\n")
        _, out, said = run(*shlex.split(command.replace("\\", "\\\\")))
        assert doctest.OutputChecker().check_output(expected, out + said, doctest.ELLIPSIS), out + said
        assert not said.startswith("error")
    session = "\n".join(text for kind, text in blocks if kind == "pycon")
    assert (
        doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(session, {}, page, page, 0)).failed
        == 0
    )


def test_json_examples_load():
    project, facts = (
        re.search(r"```json\n(.*?)```", PAGES[n], re.DOTALL)[1] for n in ("json.md", "legacy-layout.md")
    )
    assert (
        aodix.load(project.encode()).instance(0).unique_id
        == aodix.load_facts(facts.encode()).plugins[0].unique_id
    )


def test_every_command_flag_limit_and_name_is_documented():
    for parser in (*all_parsers(main.build_parser()), to_midi.build_parser()):
        assert parser.prog in PAGES["commands.md"]
        for flag in parser._option_string_actions.keys() - {"-h"}:
            assert flag in PAGES["commands.md"] + PAGES["limits.md"]
    for name, default in aodix.Limits._field_defaults.items():
        assert f"`{limit_flag(name)}` | {default:,} |" in PAGES["limits.md"]
    assert [name for name in aodix.__all__ if name not in PAGES["python.md"]] == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
            path = (ROOT if page == "README.md" else ROOT / "docs") / target
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_samples_are_what_their_script_builds(sample):
    from samples import build

    assert build.first_light().to_bytes() == sample.to_bytes() == SAMPLE.with_suffix(".adx").read_bytes()
    assert build.first_light_module().to_bytes() == MODULE.read_bytes()
