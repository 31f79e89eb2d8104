"""Plugins in one process: each sounds as it does alone, and a bad one costs only itself."""

import json
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from unittest.mock import Mock

import numpy as np
import pytest

import aodix
from aodix.audio.host import common_memory, system
from aodix.audio.host.lanes import Lanes
from aodix.audio.plugins import hosts, player, sharing
from tests.helpers import plugins
from tests.helpers.plugins import chain, side_by_side, studio
from tests.helpers.songs import note, program, tree
from tests.helpers.sound import RATE, heard, samples

CRASH, HANG = "*(volatile int *)0 = 0", "for (;;) sleep(1)"
OPEN, CLOSE, SELECT, EVENTS = 0, 1, 2, 25
RANDOM = "-DFACTOR=rand() / (float)RAND_MAX"


def doing(statement, opcode=EVENTS):
    return f"-DON_OPCODE={opcode}", f"-DDOES={statement}"


def late(statement):
    return doing(f"if (p->played > 50000) {{ {statement}; }}")


class Bench:
    """A plugin folder, on a computer of one core unless a render says otherwise."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch = folder / "vst", monkeypatch
        self.logs = folder / "logs"
        self.logs.mkdir()

    def add(self, name, *flags):
        log = f'-DLOG="{self.logs / name.split("/")[-1]}"'
        return plugins.variant(self.folder / name, "Level", log, *flags)

    def play(self, *files, cores=1, **options):
        """Afterwards `processes` has those in which each file was started, and `hosts` counts them all."""
        self.monkeypatch.setattr(sharing, "cores", lambda: cores)
        sound, self.report = heard(
            side_by_side(*files), plugins=self.folder, stand_ins=False, tail=0.1, **options
        )
        self.processes = {log.name: log.read_text().split() for log in self.logs.iterdir()}
        self.hosts = len({each for listed in self.processes.values() for each in listed})
        for log in self.logs.iterdir():
            log.unlink()
        return sound


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


class TestSharing:
    def test_there_are_no_more_hosts_than_cores_and_a_file_has_only_one(self, bench):
        for name in "ABC":
            bench.add(name)
        for cores, count in ((1, 1), (2, 2), (8, 3)):
            sound = bench.play(*"ABACAB", cores=cores)
            assert bench.hosts == count and all(len(set(each)) == 1 for each in bench.processes.values())
            assert sound.max() == 0.5 and (sound == sound[:, :1]).all()

    def test_the_instances_are_spread_evenly(self, bench):
        for name in "ABC":
            bench.add(name)
        bench.play(*"BACAA", cores=2)
        assert bench.processes["B"] == bench.processes["C"] != bench.processes["A"][:1]

    def test_the_instances_of_a_file_share_its_globals_and_start_in_the_order_of_their_slots(self, bench):
        bench.add("A", "-DFACTOR=earlier + 1")
        assert list(bench.play(*"AAAA", cores=4)[0]) == [0.5, 1, 1.5, 2]

    def test_a_file_may_keep_the_hosts_callback_and_time_in_globals(self, bench):
        kept = "static Call *host; static double *time; host = host ?: p->host;"
        is_now = "time = time ?: (double *)host(p, 7, 0, 0, 0, 0); time[0] == p->played - frames;"
        bench.add("A", f"-DFACTOR=({{ {kept} {is_now} }})")
        sound = bench.play("A", "A")
        assert sound[RATE, 1] == 0.5 and np.array_equal(*sound.T)

    def test_notes_that_are_sent_through_another_instances_callback_still_take_their_own_wire(self, tmp_path):
        plugins.build(tmp_path, ["Level"])
        plugins.build(tmp_path, ["Octave"], *doing("static Call *host; p->host = host = host ?: p->host"))
        song = side_by_side("Level", "Level")
        song.instances += [plugins.instance(slot, "Octave") for slot in (2, 3)]
        song.wires += [aodix.Wire(kind="midi", source=slot + 2, target=slot) for slot in (0, 1)]
        song.events = [note(velocity=32, instance=2), note(velocity=64, instance=3)]
        assert list(heard(song, plugins=tmp_path)[0][0]) == [0.25, 0.5]

    def test_random_numbers_are_the_same_with_any_neighbours_and_cores(self, bench):
        bench.add("A", RANDOM)
        bench.add("B", RANDOM, *doing("srand(7)"))
        alone, together = bench.play("A")[:, 0], bench.play("B", "A")
        assert len(set(alone)) > 100 and np.array_equal(together[:, 1], alone) and bench.hosts == 1
        assert np.array_equal(bench.play(*"ABAB"), bench.play(*"ABAB", cores=4))

    def test_each_file_keeps_its_own_current_folder(self, bench):
        for name in "AB":
            bench.add(f"{name}/{name}", f'-DFACTOR=!access("{name}.so", 0)')
        bench.add("C", *doing('(void)!chdir("A")', OPEN), '-DFACTOR=!access("A.so", 0)')
        assert list(bench.play(*"ABC")[2 * RATE]) == [0.5] * 3 and bench.hosts == 1

    def test_a_neighbours_way_of_rounding_does_not_spread(self, bench):
        bench.add("A", *doing("fesetround(FE_DOWNWARD)", OPEN), "-DFACTOR=!fesetround(FE_DOWNWARD)")
        bench.add("B", "-DFACTOR=fegetround() == FE_TONEAREST")
        sound = bench.play(*"AB")
        assert sound.any() and np.array_equal(*sound.T) and bench.hosts == 1

    def test_files_with_different_helpers_of_one_name_each_get_their_own(self, bench):
        for level, name in enumerate("AB", 1):
            (folder := bench.folder / name).mkdir(parents=True)
            compile_it = [
                program("gcc"),
                "-shared",
                "-Wl,-soname,help.so",
                "-o",
                folder / "help.so",
                "-xc",
                "-",
            ]
            subprocess.run(compile_it, input=f"int help = {level};", text=True, check=True)
            uses_it = "-DFACTOR=({extern int help; help;})", folder / "help.so", "-Wl,-rpath,$ORIGIN"
            bench.add(f"{name}/{name}", *uses_it)
        assert list(bench.play(*"AB")[0]) == [0.5, 1]

    def test_a_plugin_that_is_still_loading_is_awaited_without_disturbing_its_neighbour(self, bench):
        bench.add("A", RANDOM)
        bench.add("B", "-DFACTOR=now() > p->given_at + 0.5")
        sound = bench.play(*"AB")
        assert np.array_equal(sound[:, 0], bench.play("A")[:, 0]) and sound[0, 1] == 0.5

    def test_no_song_of_a_rescue_finds_what_another_has_left(self, bench, tmp_path):
        bench.add("A", "-DFACTOR=earlier + 1")
        (songs := tmp_path / "songs").mkdir()
        for name in ("one", "two"):
            side_by_side("A").model_copy(update={"name": name}).save(songs / f"{name}.adx")
        aodix.rescue([songs], tmp_path / "out", plugins=bench.folder, audio=True, jobs=1)
        stems = [path for path in (tmp_path / "out").rglob("00 A.*") if path.suffix in (".wav", ".flac")]
        assert len(stems) >= 2 and all(samples(path).max() == pytest.approx(0.5, abs=1e-3) for path in stems)


class TestFaults:
    @pytest.mark.parametrize(
        ("flags", "said"),
        [
            (doing(CRASH, OPEN), "Bad.so crashed;"),
            (doing(HANG, OPEN), "Bad.so hangs"),
            (doing(CRASH, SELECT), "crashed on getting its saved state"),
            (late(CRASH), "its plugin crashed after 0:0"),
            (late(HANG), "its plugin hangs"),
            (late("exit(0)"), "its plugin crashed"),
            (("-DFACTOR=NAN",), "keeps returning NaN"),
        ],
        ids=["crash at load", "hang at load", "crash on its state", "crash", "hang", "exit", "NaN"],
    )
    def test_a_bad_plugin_costs_only_itself_is_named_and_then_runs_apart(self, bench, flags, said):
        bench.add("A", RANDOM)
        bench.add("C", RANDOM)
        bench.add("Bad", *flags)
        limits = aodix.Limits(plugin_seconds=2 if "hang" in said else 60)
        wanted = bench.play("A", "A", "C")
        for _ in range(2):
            sound = bench.play("A", "Bad", "A", "C", limits=limits)
            (warning,) = bench.report.warnings
            assert warning.startswith("01 Bad: ") and said in warning
            assert np.array_equal(sound[:, [0, 2, 3]], wanted)
        assert bench.hosts == 2 and len(bench.processes["Bad"]) == 1

    @pytest.mark.parametrize("fault", [CRASH, HANG], ids=["crash", "hang"])
    def test_a_fault_on_closing_costs_nothing(self, bench, monkeypatch, fault):
        monkeypatch.setattr(hosts, "_CLOSING_SECONDS", 0.25)
        bench.add("A")
        bench.add("Bad", *doing(fault, CLOSE))
        sound = bench.play("Bad", "A")
        assert sound.any() and np.array_equal(*sound.T) and not bench.report.warnings and bench.hosts == 1

    def test_nor_does_one_of_a_wrong_version_that_is_closed_before_the_song(self, bench):
        bench.add("A")
        bench.add("1/B", "-DOUTPUTS=4", *doing(CRASH, CLOSE))
        bench.add("2/B")
        sound = bench.play("A", "B")
        assert sound.any() and np.array_equal(*sound.T) and not bench.report.warnings

    def test_a_plugin_that_only_harms_its_neighbour_costs_nothing(self, bench):
        bench.add("Harm", *doing('setenv("HARM", "", 1)'))
        bench.add("Frail", *late(f'if (getenv("HARM")) {CRASH}'))
        for starts in (2, 1):
            sound = bench.play("Harm", "Frail")
            assert np.array_equal(*sound.T) and not bench.report.warnings
            assert len(bench.processes["Frail"]) == starts

    def test_writing_past_its_buffers_hits_nothing(self, bench):
        bench.add("A")
        bench.add("B", "-DFACTOR=!!memset(out[1] + frames, 0x7f, 32768)")
        assert np.array_equal(*bench.play("A", "B").T) and bench.hosts == 1

    @pytest.mark.parametrize(
        "flags", [["-DSINGLE"], doing(f"if (p->earlier) {CRASH}")], ids=["static", "crash"]
    )
    def test_a_plugin_that_cannot_be_twice_in_a_process_gets_one_for_each_instance(self, bench, flags):
        bench.add("A")
        bench.add("One", *flags)
        for _ in range(2):
            sound = bench.play("One", "A", "One")
            assert sound.any() and (sound == sound[:, :1]).all() and not bench.report.warnings
        assert bench.hosts == 3

    def test_a_culprit_may_share_again_once_its_file_has_changed(self, bench):
        bench.add("A")
        bench.add("Bad", *late(CRASH))
        bench.play("A", "Bad")
        bench.add("Bad")
        bench.play("A", "Bad")
        assert bench.hosts == 1

    def test_an_odd_memory_of_culprits_is_passed_over(self, bench, cache):
        bench.add("A")
        status = (bad := bench.add("B")).stat()
        cache.mkdir(parents=True)
        entry = {"stamp": [status.st_size, status.st_mtime_ns], "answer": "on the moon"}
        (cache / "plugins-apart-1.json").write_text(json.dumps({str(bad): entry}))
        assert bench.play("A", "B").any() and bench.hosts == 1

    def test_an_attempt_that_is_broken_off_leaves_no_file(self, plugin_folder, tmp_path, monkeypatch):
        monkeypatch.setattr(sharing, "cores", lambda: 1)
        rendered = aodix.render(chain("Crash"), tmp_path / "mix.wav", plugins=plugin_folder, stems=tmp_path)
        assert tree(tmp_path) == ["00 Level.wav", "01 Crash.wav", "mix.wav"]
        assert rendered.report.left_out == {"effects that are bridged": 1}


class TestLanes:
    """With the threads that Windows needs."""

    @pytest.fixture
    def lanes(self, monkeypatch):
        monkeypatch.setattr(system, "NEEDS_THREADS", True)
        monkeypatch.setattr(
            system, "Surroundings", Mock
        )  # or this process would keep using their random numbers
        return Lanes()

    def test_each_file_keeps_to_a_thread_that_tells_whose_turn_it_was(self, lanes):
        a, b, c, b_again = (lanes.run(file, n, threading.get_native_id) for n, file in enumerate("abcb"))
        assert a == threading.get_native_id() and b == b_again and len({a, b, c}) == 3
        assert [lanes.number_on(thread) for thread in (a, b, c, 0)] == [0, 3, 2, None]

    def test_a_fault_on_such_a_thread_reaches_the_main_one(self, lanes):
        lanes.run("a", 0, int)
        with pytest.raises(ZeroDivisionError):
            lanes.run("b", 1, lambda: 1 / 0)


class TestCommonMemory:
    def test_both_sides_see_it_and_it_leaves_no_file(self, tmp_path, monkeypatch):
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
        with common_memory.offered(100) as (ours, offer):
            theirs = common_memory.accept(offer)
            assert common_memory.accept(offer | {"mark": "another"}) is None
        theirs[99] = 7
        assert ours[99] == 7 and not tree(tmp_path)

    def test_a_span_that_does_not_fit_into_it_goes_through_the_pipes(self, plugin_folder, monkeypatch):
        song = chain()
        song.events.append(note(time=6000, length=2000))
        wanted = heard(song, plugins=plugin_folder)[0]
        monkeypatch.setattr(player, "_MOST_CHANNELS_IN_COMMON", 1)
        assert wanted[17 * RATE].all() and np.array_equal(heard(song, plugins=plugin_folder)[0], wanted)

    @pytest.mark.parametrize("offer", [{"file": "gone", "size": 16}, {}], ids=["out of reach", "none"])
    def test_without_it_the_sound_is_the_same(self, plugin_folder, monkeypatch, offer):
        wanted, offered = heard(studio(), plugins=plugin_folder)[0], common_memory.offered

        @contextmanager
        def in_vain(size):
            with offered(size) as (memory, _):
                yield offer and (memory, offer)

        monkeypatch.setattr(common_memory, "offered", in_vain)
        assert np.array_equal(heard(studio(), plugins=plugin_folder)[0], wanted)
