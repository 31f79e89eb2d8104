"""The pipes to a host, whatever comes out of them."""

import io
import json
import struct
import sys

import numpy as np
import pytest

import aodix
from aodix.audio.plugins import process
from aodix.audio.plugins.player import played_from
from aodix.audio.plugins.process import HostProcess
from aodix.audio.plugins.replies import Description, MissingRuntimeError, NoHostError, read_reply
from aodix.audio.schedule import Span
from tests.helpers.songs import posix_only

SHAPE = {"unique_id": 7, "inputs": 1, "outputs": 2, "parameters": 3, "programs": 4}


def packed(message, blob=b""):
    text = message if isinstance(message, bytes) else json.dumps(message).encode()
    return struct.pack("<4sII", b"\xa0ADX", len(text), len(blob)) + text + blob


class TestReplies:
    def test_a_reply_is_its_message_and_its_blob(self):
        stream = io.BytesIO(packed({"a": 1}, b"sound")[4:] + packed({}))
        assert [read_reply(stream, b"\xa0ADX"), read_reply(stream)] == [({"a": 1}, b"sound"), ({}, b"")]

    def test_a_message_may_have_64_kib(self):
        assert read_reply(io.BytesIO(packed(b"{}".ljust(65_536)))).message == {}

    @pytest.mark.parametrize(
        ("data", "cause"),
        [
            (packed({})[:11], "crashed"),
            (packed({}, b"sound")[:-1], "crashed"),
            (struct.pack("<4sII", b"\xa0ADX", 2, 512 << 20) + b"{}", "crashed"),
            (struct.pack("<4sII", b"\xa0ADX", 2, (512 << 20) + 1) + b"{}", "garbled"),
            *((magic + packed({})[1:], "garbled") for magic in (b"\0", b"\xff")),
            (packed([]), "garbled"),
            (packed(b"{"), "garbled"),
            (packed(b"[" * 60_000), "garbled"),
            (packed(b"{}".ljust(65_537)), "garbled"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_a_bad_one(self, data, cause):
        with pytest.raises(aodix.PluginError, match=cause):
            read_reply(io.BytesIO(data))

    @pytest.mark.parametrize(
        ("missing", "kind", "cause"),
        [
            (None, aodix.PluginError, "x" * 300),
            ([], MissingRuntimeError, "x" * 300),
            (["d3dx9_30.dll"], MissingRuntimeError, "DirectX End-User Runtime"),
        ],
        ids=["a fault", "an unnamed library", "a named library"],
    )
    def test_an_error_is_quoted_briefly_and_tells_whether_installing_may_help(self, missing, kind, cause):
        with pytest.raises(aodix.PluginError) as caught:
            read_reply(io.BytesIO(packed({"error": "x" * 999, "missing": missing})))
        assert caught.type is kind and caught.value.cause.endswith(cause) and len(caught.value.cause) <= 300

    @pytest.mark.parametrize(
        ("key", "lowest", "highest"),
        [
            ("unique_id", 0, 0xFFFFFFFF),
            ("inputs", 0, 255),
            ("outputs", 0, 255),
            ("parameters", 0, 65_535),
            ("programs", -1, 65_535),
        ],
    )
    def test_a_description_has_only_numbers_that_a_project_can_hold(self, key, lowest, highest):
        for value in (lowest, highest):
            assert getattr(Description.of(SHAPE | {key: value}), key) == value
        for value in (lowest - 1, highest + 1, True, "1"):
            with pytest.raises(aodix.PluginError, match=key.replace("_", " ")):
                Description.of(SHAPE | {key: value})

    def test_a_name_keeps_only_what_a_project_can_hold(self):
        assert Description.of(SHAPE | {"name": "A\x1f \xff\u0100"}) == (7, 1, 2, 3, 4, False, "A \xff", False)

    def test_what_an_old_project_would_store_of_it(self):
        kinds = [{"chunks": True}, {"programs": 1}, {"programs": 0}, {"programs": -1}]
        assert [Description.of(SHAPE | each).legacy_state for each in kinds] == [
            "chunk",
            "programs",
            "none",
            "none",
        ]


class TestPlayed:
    SPAN = Span(100, 30, [20, 10])

    def test_midi_is_kept_within_its_block(self):
        events = [(0, -1), (0, 19), (1, 10), (1, 3), (2, 0), (-1, 0)]
        blob = np.arange(60, dtype="<f4").tobytes() + b"".join(struct.pack("<2i4x", *each) for each in events)
        played, replaced = played_from(blob, self.SPAN, [5, 2])
        assert [cue[:2] for cue in played.midi] == [(0, 0), (0, 19), (1, 9), (1, 3)]
        assert (played.audio[5][0], played.audio[2][29], replaced) == (0, 59, 0)

    @pytest.mark.parametrize("size", [108, 119, 121])
    def test_a_reply_of_the_wrong_size_is_refused(self, size):
        with pytest.raises(aodix.PluginError, match="garbled"):
            played_from(bytes(size), self.SPAN, [0])

    @pytest.mark.parametrize(("frames", "bearable"), [(30, 3), (5, 1)])
    def test_nan_is_silenced_in_up_to_a_tenth_of_the_frames(self, frames, bearable):
        sound, span = np.ones((2, frames), "<f4"), Span(0, frames, [frames])
        sound[:, :bearable] = np.nan
        played, replaced = played_from(sound.tobytes(), span, [0, 1])
        assert (played.audio[1].sum(), replaced) == (frames - bearable, 2 * bearable)
        sound[0, -1] = np.inf
        with pytest.raises(aodix.PluginError, match="keeps returning NaN"):
            played_from(sound.tobytes(), span, [0, 1])


@pytest.fixture
def host(tmp_path):
    """Starts a host that says what it is given, and then runs the code of `then`."""
    started = []

    def host(said, then="sys.stdin.buffer.read()", variables=None):
        (file := tmp_path / str(len(started))).write_bytes(said)
        code = f"import os, sys, time; os.write(1, open(sys.argv[1], 'rb').read()); {then}"
        python = [sys.executable, "-I", "-S", "-c", code, str(file)]
        started.append(HostProcess(python, aodix.Limits(plugin_seconds=0), variables))
        return started[-1]

    yield host
    for each in started:
        each.kill()


class TestProcess:
    GREETING = packed({"hello": 1})

    def test_what_a_wrapper_prints_first_is_passed_over(self, host):
        running = host(b"wine: starting\n" + self.GREETING + packed({"n": 1}, b"x"))
        assert running.receive(60) == ({"n": 1}, b"x") and running.greeting() == {"hello": 1}
        assert not running.is_ended

    @pytest.mark.parametrize("said", [b"", b"x" * 65_536 + GREETING], ids=["nothing", "endless chatter"])
    def test_without_a_greeting_there_is_no_host(self, host, said):
        with pytest.raises(NoHostError, match="did not start"):
            host(said, then="pass").greeting()

    def test_a_crash_is_told_to_every_later_request(self, host):
        running = host(self.GREETING, then="pass")
        for _ in range(2):
            with pytest.raises(aodix.PluginError, match="crashed"):
                running.receive(60)

    def test_a_hang_names_the_limit_or_the_message_box_that_is_open(self, host):
        with pytest.raises(aodix.PluginError, match=r"hangs.* 0 s .*--max-plugin-seconds"):
            host(self.GREETING).receive(0)
        boxes = {"Old?": False, "Older?": False, "Register?": False, "Demo": True}
        said = b"".join(packed({"message_box": text, "dismissed": gone}) for text, gone in boxes.items())
        running = host(self.GREETING + said + packed({}))
        running.receive(60)
        with pytest.raises(aodix.PluginError, match=r'asks "Register\?"'):
            running.receive(0)
        assert running.message_boxes == {(None, text): gone for text, gone in boxes.items()}

    def test_only_so_many_message_boxes_are_kept_of_each_instance(self, host):
        boxes = [*({"message_box": n, "plugin": 0} for n in range(30)), {"message_box": "a", "plugin": 1}]
        boxes += [{"message_box": "b", "plugin": whose} for whose in (-1, 1024, [], True)]
        running = host(self.GREETING + b"".join(map(packed, boxes)) + packed({}))
        running.receive(60)
        assert list(running.message_boxes) == [*((0, str(n)) for n in range(20)), (1, "a"), (None, "b")]

    def test_it_gets_its_requests_whole_and_no_variable_of_another_packed_python(
        self, host, monkeypatch, tmp_path
    ):
        monkeypatch.setenv("_PYI_OURS", "set here")
        monkeypatch.setenv("_PLAIN", "set here")
        names = "' '.join(sorted(name for name in os.environ if os.environ[name] == 'set here')).encode()"
        then = f"open(sys.argv[1], 'wb').write(sys.stdin.buffer.read() + {names})"
        running = host(self.GREETING + packed({}), then, {"_PYI_ITS": "set here"})
        running.receive(60)
        running.send({"do": "it"}, b"ab", memoryview(b"c"))
        running.hang_up()
        with pytest.raises(aodix.PluginError, match="crashed"):
            running.receive(60)
        assert (tmp_path / "0").read_bytes() == packed({"do": "it"}, b"abc") + b"_PLAIN _PYI_ITS"

    def test_one_that_will_not_end_is_killed(self, host, monkeypatch):
        monkeypatch.setattr(process, "_ENDING_SECONDS", 0)
        running = host(self.GREETING, then="time.sleep(600)")
        running.greeting()
        running.kill()
        with pytest.raises(aodix.PluginError, match="crashed"):
            running.receive(60)

    @posix_only
    def test_what_it_has_started_is_killed_with_it(self, host, monkeypatch):
        monkeypatch.setattr(process, "_ENDING_SECONDS", 0)
        forks_first = f"os.fork() and os.write(1, {self.GREETING}); time.sleep(600)"
        running = host(b"", then=forks_first)
        running.greeting()
        running.kill()
        with pytest.raises(aodix.PluginError, match="crashed"):  # the pipe ends only once both are gone
            running.receive(20)
