"""Which files are started to find a song's plugins, and what is remembered of them."""

import json
import os
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import aodix
from aodix.audio.plugins.catalogue import Catalogue, parse_catalogue
from aodix.audio.plugins.launcher import Launcher
from aodix.audio.plugins.library import AudioSetup, PluginLibrary, RunningPlugin
from aodix.audio.plugins.replies import NOT_STARTED, Description, MissingRuntimeError, NoHostError
from aodix.audio.plugins.search import start_plugins
from aodix.files.plugin_folder import PluginFolder
from tests.helpers.songs import plugin, put

WANTED, OTHER, LOWER = 0x57616E74, 0x78787878, 0x41414141


def described(unique_id=WANTED, outputs=2, **more):
    return Description(unique_id, 0, outputs, 2, 1, chunks=True, name="", **more)


class Library(PluginLibrary):
    """Each file answers as `answers` says, one at a time and without a process."""

    def __init__(self, folder, answers, **more):
        put(folder, {name: b"" for name in answers if not (folder / name).exists()})
        super().__init__(PluginFolder(folder), None, aodix.Limits(), **more)
        self.answers, self.started, self.running = answers, [], []

    def side_by_side(self, work, items):
        return map(work, items)

    def _start(self, path, setup, unique_id, host):
        name = path.relative_to(self.folder.name).as_posix()
        self.started.append(name)
        if isinstance(answer := self.answers[name], Exception):
            raise answer
        if answer.holds_several and unique_id:
            answer = answer._replace(unique_id=unique_id)
        self.running.append(name)
        return RunningPlugin(SimpleNamespace(close=lambda: self.running.remove(name)), answer, path)

    def find(self, *others, **more):
        """The file that plays `Synth.dll`, or why none does."""
        instance = plugin(0, **{"path": "C:\\VST\\Synth.dll", "unique_id": WANTED} | more)
        with self.session():
            found = start_plugins(self, [instance, *others], AudioSetup())[0]
        if isinstance(found, Exception):
            return found.cause
        return found.path.relative_to(self.folder.name).as_posix()


class TestByName:
    def test_the_right_file_is_the_only_one_started(self, tmp_path):
        library = Library(
            tmp_path, {"A.dll": described(), "Synth.dll": described(), "b/Synth.dll": described()}
        )
        assert library.find() == "Synth.dll" and library.started == library.running == ["Synth.dll"]

    def test_other_versions_and_broken_files_are_passed_and_closed(self, tmp_path):
        answers = [aodix.PluginError("crashed"), described(LOWER), described(outputs=4), described(outputs=1)]
        answers = {f"{n}/Synth.dll": each for n, each in enumerate([*answers, described(), described()])}
        library = Library(tmp_path, answers)
        assert library.find() == "4/Synth.dll" and library.running == ["4/Synth.dll"]
        again = Library(tmp_path, answers)
        assert again.find() == "4/Synth.dll" and again.started == ["0/Synth.dll", "4/Synth.dll"]

    def test_of_other_versions_the_first_plays(self, tmp_path):
        answers = {f"{n}/Synth.dll": described(outputs=4 + n) for n in range(2)}
        for started in (list(answers), ["0/Synth.dll"]):
            library = Library(tmp_path, answers)
            assert library.find() == "0/Synth.dll"
            assert (library.started, library.running) == (started, ["0/Synth.dll"])

    def test_the_first_problem_is_the_one_that_is_told(self, tmp_path):
        library = Library(
            tmp_path, {"a/Synth.dll": described(OTHER), "b/Synth.dll": aodix.PluginError("crashed")}
        )
        assert library.find() == "Synth.dll is another plugin, xxxx and not Want" and not library.running
        assert library.find(path="") == "its plugin is missing"

    def test_without_a_saved_id_the_name_decides(self, tmp_path):
        for _ in range(2):
            library = Library(tmp_path, {"A.dll": described(), "Synth.dll": described(OTHER)})
            assert library.find(unique_id=0) == "Synth.dll"
            assert library.find(unique_id=0, path="Gone.dll") == "Gone.dll is missing"
            assert library.started == ["Synth.dll"]

    @pytest.mark.parametrize(("layout", "file"), [("ambiguous", "Synth.dll"), ("inferred", "Old.dll")])
    def test_a_renamed_file_of_the_saved_shape_wins_unless_that_is_a_guess(self, tmp_path, layout, file):
        put(tmp_path, {"Old.dll": b"..Want.."})
        library = Library(tmp_path, {"Old.dll": described(), "Synth.dll": described(outputs=4)})
        assert library.find(layout=layout) == file and library.running == [file]

    def test_a_file_of_several_plugins_is_asked_for_each_and_remembered_as_its_first(self, tmp_path):
        library = Library(tmp_path, {"Synth.dll": described(OTHER, holds_several=True)})
        first = library.describe(tmp_path / "Synth.dll")
        assert library.find() == "Synth.dll" and library.known(tmp_path / "Synth.dll") == first


class TestById:
    def test_files_that_hold_the_id_in_either_order_are_asked_and_no_others(self, tmp_path):
        put(tmp_path, {"B.dll": b"Want", "C.dll": b"..tnaW"})
        library = Library(
            tmp_path, {"A.dll": described(LOWER), "B.dll": described(OTHER), "C.dll": described()}
        )
        assert library.find() == "C.dll" and library.started == ["B.dll", "C.dll", "C.dll"]

    def test_the_rest_are_asked_until_every_lost_plugin_has_answered(self, tmp_path):
        answers = [
            aodix.PluginError("crashed"),
            described(OTHER),
            described(LOWER),
            described(),
            described(1),
        ]
        steps = []
        library = Library(
            tmp_path,
            {f"{n}.dll": each for n, each in enumerate(answers)},
            on_step=lambda *step: steps.append(step),
        )
        assert library.find(plugin(1, unique_id=OTHER)) == "3.dll" and "4.dll" not in library.started
        assert [step[1:] for step in steps] == [(1, 5), (2, 5), (3, 5), (5, 5)]

    def test_another_version_is_no_reason_to_start_them_all(self, tmp_path):
        library = Library(tmp_path, {"A.dll": described(), "Synth.dll": described(outputs=4)})
        assert library.find() == "Synth.dll" and library.started == ["Synth.dll"]

    def test_another_version_under_another_name_is_better_than_none(self, tmp_path):
        put(tmp_path, {"A.dll": b"Want"})
        library = Library(tmp_path, {"A.dll": described(outputs=4), "B.dll": described(OTHER)})
        assert library.find() == "A.dll" and "B.dll" not in library.started

    def test_a_known_file_of_another_version_does_not_end_the_search(self, tmp_path):
        put(tmp_path, {"B.dll": b"Want"})
        library = Library(tmp_path, {"A.dll": described(outputs=4), "B.dll": described()})
        library.describe(tmp_path / "A.dll")
        assert library.find() == "B.dll"

    def test_facts_say_which_file_to_ask(self, tmp_path):
        named = {OTHER: "D:\\a.dll", WANTED: "D:\\c.DLL", LOWER: None}
        facts = aodix.PluginFacts(
            plugins=[aodix.PluginFact(unique_id=n, path=path) for n, path in named.items()]
        )
        answers = {"A.dll": described(OTHER), "B.dll": described(LOWER), "C.dll": described()}
        library = Library(tmp_path, answers, facts=facts)
        assert library.find() == "C.dll" and set(library.started) == {"C.dll"}


class TestMemory:
    @pytest.mark.parametrize(
        ("error", "tries_in_a_run", "is_remembered"),
        [
            (aodix.PluginError("crashed"), 1, True),
            (aodix.PluginError("was slow"), 1, True),
            (MissingRuntimeError("needs a.dll"), 1, False),
            (NoHostError("is 32-bit"), 1, False),
            (NoHostError(NOT_STARTED), 2, False),
        ],
        ids=str,
    )
    def test_only_a_files_own_fault_is_held_against_it(self, tmp_path, error, tries_in_a_run, is_remembered):
        library = Library(tmp_path, {"Synth.dll": error})
        with library.session():
            for _ in range(2):
                with pytest.raises(type(error)):
                    library.start(tmp_path / "Synth.dll", AudioSetup())
        assert len(library.started) == tries_in_a_run
        later = Library(tmp_path, {"Synth.dll": described()}).describe(tmp_path / "Synth.dll")
        assert isinstance(later, aodix.PluginError) == is_remembered

    def test_a_plugin_that_starts_after_all_is_forgiven(self, tmp_path):
        Library(tmp_path, {"Synth.dll": aodix.PluginError("crashed")}).find()
        assert Library(tmp_path, {"Synth.dll": described()}).find() == "Synth.dll"
        assert Catalogue().answer_of(tmp_path / "Synth.dll") == described()

    @pytest.mark.parametrize("change", ["older", "newer", "longer", "gone"])
    def test_a_file_that_has_changed_is_unknown_again(self, tmp_path, change):
        put(tmp_path, {"a.dll": b"x"})
        os.utime(path := tmp_path / "a.dll", (100, 100))
        (catalogue := Catalogue()).remember(path, "crashed")
        assert catalogue.answer_of(path) == "crashed"
        path.write_bytes(b"xx" if change == "longer" else b"x")
        os.utime(path, (100, {"older": 90, "newer": 110}.get(change, 100)))
        if change == "gone":
            path.unlink()
        assert catalogue.answer_of(path) is None

    def test_the_catalogue_is_written_only_when_it_has_learned_something(self, tmp_path, cache):
        put(tmp_path, {"a.dll": b"x"})
        catalogue, written = Catalogue(), []
        for name, answer in (
            ("gone.dll", "b"),
            ("a.dll", "b"),
            ("a.dll", "b"),
            ("a.dll", "a"),
            ("a.dll", "c"),
        ):
            catalogue.remember(tmp_path / name, answer)
            catalogue.save()
            written.append(len([file.unlink() for file in cache.glob("*")]))
        assert written == [0, 1, 0, 1, 1]

    def test_a_bad_entry_costs_only_itself(self):
        answers = {"good": described()._asdict(), "bad": {"outputs": -1}, "odd": 3, "failed": "crashed"}
        stored = {name: {"stamp": [1, 2], "answer": answer} for name, answer in answers.items()}
        assert list(parse_catalogue(json.dumps(stored).encode())) == ["good", "failed"]
        assert parse_catalogue(b"[]") == parse_catalogue(b"[" * 100_000) == {}


class TestRealFiles:
    def test_no_plugin_starts_outside_a_session(self, plugin_folder):
        with PluginLibrary(None, None, aodix.Limits()) as library:
            for _ in range(2):
                assert library.describe(plugin_folder / "Gain.so").cause == NOT_STARTED
                with library.session():
                    running = library.start(plugin_folder / "Level.so", AudioSetup())
                assert running.host.is_ended

    @pytest.mark.parametrize(
        ("name", "cause"), [("Gone.dll", "cannot be read"), ("Text.dll", "is no program")]
    )
    def test_a_file_that_is_no_program(self, tmp_path, name, cause):
        put(tmp_path, {"Text.dll": b"text"})
        assert (
            PluginLibrary(None, None, aodix.Limits()).describe(Path(tmp_path, name)).cause.startswith(cause)
        )

    @pytest.mark.parametrize(
        ("is_ended", "cause"), [(False, 'crashed, after a message box that said "Demo"'), (True, NOT_STARTED)]
    )
    def test_a_start_that_fails_is_the_plugins_fault_unless_we_ended_it(
        self, plugin_folder, monkeypatch, is_ended, cause
    ):
        def crash(seconds):
            raise aodix.PluginError("crashed")

        boxes = {(0, "Open?"): False, (0, "Demo"): True, (0, "Sorry"): True}
        host = Mock(receive=crash, is_ended=is_ended, message_boxes=boxes, limits=aodix.Limits())
        monkeypatch.setattr(Launcher, "launch", lambda launcher, builds: host)
        assert PluginLibrary(None, None, aodix.Limits()).describe(plugin_folder / "Gain.so").cause == cause
