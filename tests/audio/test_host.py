"""Every call that a host makes to its plugin, and every answer that it gives, held against what Aodix does."""

import ctypes
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from aodix.audio.host import plugin as plugin_module
from aodix.audio.host import system
from aodix.audio.host.plugin import LoadedPlugin, LoadError, live, settle
from aodix.audio.host.processing import Processor
from aodix.audio.host.state import PluginState
from tests.helpers.clock import Clock
from tests.helpers.spy import HAS_CHUNKS, Spy

SETTINGS = {
    "folder": "/vst",
    "unique_id": 0xF0000001,
    "rate": 48_000,
    "block": 1024,
    "tempo": 90.5,
    "needs": [],
}
TIME_INFO = struct.Struct("<8d6i")


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a host moves to its plugin's folder

    def load(library, family=(), **settings):
        monkeypatch.setattr(system, "load_library", lambda path: library)
        return LoadedPlugin(
            SETTINGS | {"path": str(tmp_path / "Spy.dll")} | settings, system.float_restorer(), list(family)
        )

    return load


def record(name, *values):
    return struct.pack(f"<32s{len(values)}f", name, *values)


def time_told(spy):
    return TIME_INFO.unpack(ctypes.string_at(spy.ask(7), TIME_INFO.size))


class TestStarting:
    def test_it_starts_and_closes_in_aodixs_order(self, load):
        plugin = load(spy := Spy())
        started = [("main",), ("get name",), ("open",), ("rate", 48_000), ("block", 1024), ("mains", 1)]
        assert spy.taken() == started
        plugin.close()
        assert spy.taken() == [("mains",), ("close",)]

    @pytest.mark.parametrize(("flags", "chunks"), [(0x110, False), (0x20, True)])
    def test_its_description(self, load, flags, chunks):
        assert load(Spy(programs=5, parameters=4, inputs=3, outputs=2, flags=flags)).description() == {
            "unique_id": 0xF3707921,
            "programs": 5,
            "parameters": 4,
            "inputs": 3,
            "outputs": 2,
            "chunks": chunks,
            "name": "Spý",
            "holds_several": False,
            "fits_code_page": True,
        }

    def test_only_while_it_loads_is_it_told_which_plugin_is_wanted(self, load):
        spy, answers = Spy(), []
        spy.on["main"] = lambda: answers.extend(map(spy.ask, (2, 11, 16)))
        assert load(spy).description()["holds_several"]
        assert answers == [0xF0000001 - 2**32, 0, 48_000] and (spy.ask(2), spy.ask(11)) == (0, 2)

    def test_what_is_no_plugin_is_refused(self, load):
        with pytest.raises(LoadError, match="is no VST2 plugin"):
            load(SimpleNamespace())
        for library in (Spy(magic=1), SimpleNamespace(VSTPluginMain=lambda host: None)):
            with pytest.raises(LoadError, match="did not start"):
                load(library)

    def test_a_second_instance_that_is_the_first_again_is_left_untouched(self, load):
        first = load(spy := Spy())
        spy.taken()
        with pytest.raises(LoadError, match="only one instance"):
            load(spy, family=[first])
        assert spy.taken() == [("main",)]

    def test_the_systems_reason_for_not_loading_is_passed_on(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        with pytest.raises(LoadError, match=r"cannot be loaded \(.*Gone\.dll") as caught:
            LoadedPlugin(SETTINGS | {"path": "Gone.dll"}, lambda: None, [])
        assert caught.value.missing == []


class TestAnswers:
    def test_before_the_song_the_transport_stands_at_its_start(self, load):
        plugin = load(spy := Spy())
        assert time_told(spy) == (0, 48_000, 0, 0, 90.5, 0, 0, 0, 4, 4, 0, 0, 0, 0x3E00)
        assert spy.ask(10) == 905_000 and plugin.address

    def test_numbers_and_names(self, load):
        plugin, text = load(spy := Spy()), ctypes.create_string_buffer(b"?" * 63)
        assert [spy.ask(opcode) for opcode in (1, 34, 38, 23, 0)] == [2300, 4203, 1, 0, 0]
        assert [(spy.ask(opcode, text), text.value) for opcode in (32, 33)] == [
            (0, b"Arguru Software"),
            (0, b"Aodix"),
        ]
        assert ctypes.string_at(spy.ask(41)) == b"/vst"
        assert [spy.ask(37, each) for each in (b"supplyIdle", b"receiveVstEvents", b"offline")] == [1, 1, 0]
        assert [spy.ask(opcode, None) for opcode in (8, 32, 33, 37)] == [0] * 4 and not plugin.sent

    def test_asking_for_the_format_sends_it_again_but_not_for_ever(self, load):
        spy, answers = Spy(), []
        spy.on["rate"] = lambda: answers.append(spy.ask(17))
        plugin = load(spy)
        spy.taken()
        assert spy.ask(16) == plugin.settings["rate"] and answers == [1024, 1024]
        assert spy.taken() == [("rate", 48_000), ("block", 1024)]


class TestTime:
    def test_it_is_idled_every_16_milliseconds(self, load, monkeypatch):
        monkeypatch.setattr(plugin_module, "time", clock := Clock())
        live(load(spy := Spy()).idle, 0.1)
        assert len(spy.taken("idle")) == 8 and clock.passed == pytest.approx(0.112)

    @pytest.mark.parametrize(("busy_for", "waited"), [(0, 0.05), (0.01, 0.05), (1, 1.05), (99, 3)])
    def test_it_is_given_time_while_it_is_busy_up_to_a_limit(self, load, monkeypatch, busy_for, waited):
        monkeypatch.setattr(plugin_module, "time", clock := Clock(busy_for))
        settle(load(Spy()).idle, 3)
        assert clock.passed == pytest.approx(waited, abs=0.07 if busy_for >= 1 else 0.02)


class TestState:
    def given(self, load, spy, *state):
        plugin = load(spy)
        spy.taken()
        PluginState(plugin).give(*state)
        return spy.taken("select", "name", "set", "chunk")

    def test_a_bank_goes_in_as_in_enhanced(self, load):
        bank = (
            record(b"A\0rest", 0.5, 1) + record(b"B" * 32, 0.25, 0) + record(b"", 0, 0) + record(b"D", 1, 1)
        )
        assert self.given(load, Spy(programs=3), "bank", bank, 2, 2) == [
            *(("select", 0), ("name", b"A"), ("set", 0, 0.5), ("set", 1, 1), ("select", 2)),
            *(("select", 1), ("name", b"B" * 32), ("set", 0, 0.25), ("set", 1, 0)),
            *(("select", 2), ("name", b""), ("set", 0, 0), ("set", 1, 0), ("select", 2)),
        ]

    def test_one_program_goes_to_the_current_one_and_no_further_than_its_parameters(self, load):
        calls = self.given(load, Spy(parameters=1), "current", record(b"A", 0.5, 1, 1), 2, 3)
        assert calls == [("select", 2), ("name", b"A"), ("set", 0, 0.5)]

    @pytest.mark.parametrize("programs", [-1, 0, 1])
    def test_a_plugin_without_further_programs_gets_only_the_first(self, load, programs):
        calls = self.given(load, Spy(programs=programs), "bank", record(b"A") + record(b"B") * 2, 0, 0)
        assert calls == [("select", 0), ("name", b"A"), ("select", 0)]

    def test_without_a_state_the_program_is_still_selected(self, load):
        assert self.given(load, Spy(), "none", b"", 1, 2) == [("select", 1)]

    @pytest.mark.parametrize("flags", [0, HAS_CHUNKS])
    def test_a_chunk_is_followed_by_its_program(self, load, flags):
        assert self.given(load, Spy(flags=flags), "chunk", b"a\0b", 1, 2) == [
            ("chunk", b"a\0b"),
            ("select", 1),
        ]

    @pytest.mark.parametrize("factory", [b"a factory sound", b"the factory's"])
    @pytest.mark.parametrize("program_in_chunk", [0, 1, 2])
    def test_a_chunk_that_its_program_replaces_is_sent_again(self, load, program_in_chunk, factory):
        spy = Spy(flags=HAS_CHUNKS)
        spy.on["select"] = lambda: setattr(spy, "chunk", factory)
        spy.on["chunk"] = lambda: setattr(spy, "program", program_in_chunk)
        calls = self.given(load, spy, "chunk", b"mine", 1, 2)
        assert calls[:3] == [("chunk", b"mine"), ("select", 1), ("chunk", b"mine")]
        assert calls[3:] == ([] if program_in_chunk == 1 else [("select", 1)])

    @pytest.mark.parametrize("chunk", [b"", b"x", b"a\0b"])
    def test_a_chunk_is_read_whole(self, load, chunk):
        spy = Spy(flags=HAS_CHUNKS)
        spy.program, spy.chunk = 2, chunk
        assert PluginState(load(spy)).read(3) == (2, chunk)

    def test_programs_are_read_as_a_project_holds_them(self, load):
        spy = Spy()
        spy.program = 2
        assert PluginState(load(spy)).read(2) == (2, record(b"0" * 31, 0, 0.25) + record(b"1" * 31, 1, 1.25))

    @pytest.mark.parametrize(("programs", "selected"), [(-1, 0), (0, 0), (1, 1)])
    def test_no_program_is_selected_where_there_is_none(self, load, programs, selected):
        PluginState(load(spy := Spy(programs=programs))).read(1)
        assert len(spy.taken("select")) == selected


class TestProcessing:
    def processed(self, plugin, sizes, inputs=None, outputs=(0, 1), changes=(), events=()):
        """`changes` and `events` have a list for each of the first blocks. Gives the channels and what was sent."""
        inputs, none = inputs or {}, [()] * len(sizes)
        cues = zip(sizes, [*changes, *none], [*events, *none], strict=False)
        blob = b"".join(struct.pack("<3i", size, len(one), len(other)) for size, one, other in cues)
        blob += b"".join(TIME_INFO.pack(number, *[0] * 13) for number in range(len(sizes)))
        blob += b"".join(struct.pack("<if", *each) for block in changes for each in block)
        blob += b"".join(struct.pack("<2i4s", 0, *each) for block in events for each in block)
        blob += b"".join(np.float32(each).tobytes() for each in inputs.values())
        request = {"frames": sum(sizes), "blocks": len(sizes), "changes": sum(map(len, changes))}
        request |= {"inputs": list(inputs), "outputs": outputs, "in_common": False}
        reply = b"".join(Processor(plugin).process(request, blob))
        audio = np.frombuffer(reply, "<f4", sum(sizes) * len(outputs))
        return audio.reshape(len(outputs), -1).tolist(), list(
            struct.iter_unpack("<2i4s", reply[audio.nbytes :])
        )

    @pytest.mark.parametrize(("flags", "call"), [(0x10, "replace"), (0x100, "accumulate")])
    def test_each_block_starts_from_silence_but_for_the_pins_that_are_fed(self, load, flags, call):
        spy, inputs = Spy(inputs=3, outputs=4, flags=flags), {2: [10, 20, 30, 40, 50], 0: [1, 2, 3, 4, 5]}
        channels, _ = self.processed(load(spy), [3, 2], inputs, outputs=[3, 2, 1, 0])
        assert channels == [[4] * 5, [13, 23, 33, 43, 53], [2] * 5, [2, 3, 4, 5, 6]]
        assert spy.taken("replace", "accumulate") == [(call, 3), (call, 2)]

    @pytest.mark.parametrize("block", [1, 17, 1000])
    def test_even_a_plugin_without_pins_has_two_aligned_buffers_each_way(self, load, block):
        spy = Spy(inputs=0, outputs=1)
        assert self.processed(load(spy, block=block), [block], outputs=[0])[0] == [[1] * block]
        assert [each % 64 for each in spy.pin_addresses] == [0] * 4
        assert min(np.diff(sorted(spy.pin_addresses))) > 4 * block

    def test_parameters_and_then_events_come_before_their_block(self, load):
        plugin, times = load(spy := Spy()), []
        spy.on["replace"] = lambda: times.append(time_told(spy)[0])
        spy.taken()
        changes = [[], [(1, 0.5), (2, 1), (0, 0.25)], [(0, 1)]]
        events = [[(3, b"\x90\1\2"), (4, b"\x80\1\2")], [], [(0, b"\xc0\5")]]
        self.processed(plugin, [5, 6, 7], changes=changes, events=events)
        assert times == [0, 1, 2]
        assert spy.taken() == [
            ("events", (1, 24, 3, 0, 0, 0, b"\x90\1\2\0"), (1, 24, 4, 0, 0, 0, b"\x80\1\2\0")),
            ("replace", 5),
            *(("set", 1, 0.5), ("set", 0, 0.25), ("events",), ("replace", 6)),
            *(("set", 0, 1), ("events", (1, 24, 0, 0, 0, 0, b"\xc0\5\0\0")), ("replace", 7)),
        ]

    def test_it_is_idled_once_in_aodixs_largest_block(self, load):
        self.processed(load(spy := Spy(outputs=1)), [1024, 1023, 1, 1024, 1023, 2], outputs=[0])
        assert "".join(kind[0] for kind, *_ in spy.taken("replace", "idle")) == "rrrirrri"

    def test_the_midi_that_it_sends_comes_back_with_its_block(self, load):
        spy, system_exclusive = Spy(), 6
        spy.on["replace"] = lambda: spy.send(
            (1, -5, b"\x90\1\2"), (system_exclusive, 0, b""), (1, 2, b"\xb0\7")
        )
        _, sent = self.processed(load(spy), [4, 4])
        assert sent == [
            (block, *each) for block in (0, 1) for each in ((0, b"\x90\1\2\0"), (2, b"\xb0\7\0\0"))
        ]

    def test_a_flood_of_midi_is_cut_off(self, load, monkeypatch):
        monkeypatch.setattr(plugin_module, "MOST_EVENTS", 5)
        spy = Spy()
        spy.on["replace"] = lambda: spy.send(*[(1, 0, b"\x90\1\2")] * 3)
        assert [block for block, *_ in self.processed(load(spy), [1, 1, 1])[1]] == [0, 0, 0, 1, 1]
