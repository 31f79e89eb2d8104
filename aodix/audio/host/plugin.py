"""One loaded plugin: starts it as Aodix does, answers its questions, and lets it live."""

from __future__ import annotations

import ctypes
import os
import time
from ctypes import POINTER, c_int32, c_void_p

from . import system, vst2
from .protocol import EVENT, MOST_EVENTS, TIME, Transport
from .vst2 import HostRequest, PluginFlag, PluginRequest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .protocol import Message

_VST_VERSION, _AODIX_VERSION = 2300, 4203
_CAN_DO = {b"supplyIdle"} | {
    verb + what for verb in (b"send", b"receive") for what in (b"VstEvents", b"VstMidiEvent", b"VstTimeInfo")
}
_TEXT_ROOM = 1024  # plugins overrun the size that they are allowed
_TEMPO_FIELD, _TEMPO_SCALE = 4, 10_000
IDLE_SECONDS = 0.016  # as in Aodix
_GLANCE_SECONDS, _BUSY_SHARE = 0.048, 0.4


class LoadError(Exception):
    """The file did not start as a plugin. `missing` are the libraries that it needs and the system lacks."""

    def __init__(self, cause: str, missing: list[str] | None = None) -> None:
        super().__init__(cause)
        self.missing = missing


class LoadedPlugin:
    """An instance of a plugin, opened and switched on.

    `settings` has its `path`, the plugin `folder`, the wanted `unique_id`, and `rate`, `block` and `tempo`.
    `restore_floats` is called after each call to it. It adds itself to its `family`, the instances of its file.
    """

    def __init__(
        self, settings: Message, restore_floats: Callable[[], object], family: list[LoadedPlugin]
    ) -> None:
        self.settings, self.restore_floats, self._family = settings, restore_floats, family
        self.address = 0
        self.asked_for_id = False
        before_the_song = Transport(settings["rate"]).time(0, 0, settings["tempo"], playing=False)
        # Aodix has one of these and one callback, so a plugin may keep either in a global variable.
        self.time: ctypes.Array[ctypes.c_char] = (
            family[0].time if family else ctypes.create_string_buffer(before_the_song, TIME.size)
        )
        self.block = 0  # of the request that is being processed
        self.sent: list[bytes] = []
        self._telling_format = False
        # A plugin may keep pointers to these for good.
        self._callback = vst2.Dispatcher(self._pass_on)
        self._folder = ctypes.create_string_buffer(system.system_bytes(settings["folder"]))
        self.path = os.path.abspath(settings["path"])  # noqa: PTH100 - old Pythons cannot resolve Wine's drives

        family.append(self)
        address = self._run_entry_point()
        if any(each.address == address for each in family):  # it keeps all that it has in global variables
            raise LoadError("allows only one instance in a process")
        self.effect = ctypes.cast(address, POINTER(vst2.Effect)).contents
        self.address = address
        self.name = self.ask_text(PluginRequest.GET_NAME)
        self.tell(PluginRequest.OPEN)
        self._tell_format()
        self.tell(PluginRequest.SWITCH_ON, value=1)

    def description(self) -> Message:
        """What the plugin says of itself, as a reply to aodix."""
        shape = ("unique_id", "inputs", "outputs", "parameters", "programs")
        return {key: getattr(self.effect, key) for key in shape} | {
            "chunks": bool(self.effect.flags & PluginFlag.HAS_CHUNKS),
            "name": self.name,
            "holds_several": self.asked_for_id,
            "fits_code_page": system.fits_code_page(self.path),
        }

    def tell(self, request: PluginRequest, value: int = 0, data: object = None, option: float = 0) -> int:
        """Sends the plugin a request, and returns its answer."""
        answer = self.effect.dispatch(self.address, request, 0, value, data, option)
        self.restore_floats()
        return int(answer)

    def ask_text(self, request: PluginRequest) -> str:
        """Sends a request that the plugin answers with text."""
        text = ctypes.create_string_buffer(_TEXT_ROOM)
        self.tell(request, data=text)
        return text.value.decode("latin-1")

    def idle(self) -> None:
        """Gives the plugin its window messages and one idle call."""
        system.deliver_messages()
        self.tell(PluginRequest.IDLE)

    def close(self) -> None:
        """Switches the plugin off and closes it."""
        self.tell(PluginRequest.SWITCH_ON, value=0)
        self.tell(PluginRequest.CLOSE)
        self.address = 0

    def _run_entry_point(self) -> int:
        os.chdir(os.path.dirname(self.path))  # noqa: PTH120
        self.restore_floats()  # a library that is loaded already may have had its way with this thread
        try:
            library = system.load_library(self.path)
        except OSError as error:
            # A packed Python puts a guess of its own in front of the system's reason.
            reason = error.__cause__ or error
            raise LoadError(
                f"cannot be loaded ({reason})", system.missing_libraries(self.settings["needs"])
            ) from None
        self.restore_floats()
        entry = next((getattr(library, name) for name in vst2.ENTRY_POINTS if hasattr(library, name)), None)
        if entry is None:
            raise LoadError("is no VST2 plugin")
        entry.argtypes, entry.restype = [vst2.Dispatcher], c_void_p
        address: int | None = entry(self._callback)
        self.restore_floats()
        if not address or c_int32.from_address(address).value != vst2.EFFECT_MAGIC:
            raise LoadError("did not start as a VST2 plugin")
        return address

    def _tell_format(self) -> None:
        self._telling_format = True
        self.tell(PluginRequest.SET_SAMPLE_RATE, option=self.settings["rate"])
        self.tell(PluginRequest.SET_BLOCK_SIZE, value=self.settings["block"])
        self._telling_format = False

    def _pass_on(
        self, address: int | None, request: int, index: int, value: int, data: int, option: float
    ) -> int:
        """Passes a plugin's request to the instance that asks. One whose address is not known yet is the newest."""
        asker = self
        if address != self.address:
            asker = next((each for each in self._family if each.address == address), self._family[-1])
        return asker._answer(request, data)

    def _answer(self, request: int, data: int) -> int:
        """Answers a plugin's request. That may come before its entry point has returned, while `address` is 0."""
        match request:
            case HostRequest.TIME:
                return ctypes.addressof(self.time)
            case HostRequest.TAKE_EVENTS if data:
                self._take_events(data)
            case HostRequest.SAMPLE_RATE | HostRequest.BLOCK_SIZE:
                if self.address and not self._telling_format:
                    self._tell_format()
                return int(self.settings["rate" if request == HostRequest.SAMPLE_RATE else "block"])
            case HostRequest.VENDOR | HostRequest.PRODUCT if data:
                name = b"Arguru Software\0" if request == HostRequest.VENDOR else b"Aodix\0"
                ctypes.memmove(data, name, len(name))
            case HostRequest.CAN_DO if data:
                return int(ctypes.string_at(data) in _CAN_DO)
            case HostRequest.TEMPO_AT:
                return int(TIME.unpack_from(self.time)[_TEMPO_FIELD] * _TEMPO_SCALE)
            case HostRequest.AUTOMATABLE_PARAMETERS if self.address:
                return int(self.effect.parameters)
            case HostRequest.DIRECTORY:
                return ctypes.addressof(self._folder)
            case HostRequest.CURRENT_ID if not self.address:
                self.asked_for_id = True
                return c_int32(self.settings["unique_id"]).value
            case HostRequest.VERSION:
                return _VST_VERSION
            case HostRequest.VENDOR_VERSION:
                return _AODIX_VERSION
            case HostRequest.LANGUAGE:
                return vst2.ENGLISH
        return 0

    def _take_events(self, address: int) -> None:
        """Keeps the MIDI events that the plugin sends. Their list is a count, a reserved word, and pointers."""
        count = min(c_int32.from_address(address).value, MOST_EVENTS - len(self.sent))
        for pointer in (c_void_p * max(count, 0)).from_address(address + 2 * ctypes.sizeof(c_void_p)):
            kind, _, frame, midi = vst2.MIDI_EVENT.unpack(
                ctypes.string_at(pointer or 0, vst2.MIDI_EVENT.size)
            )
            if kind == vst2.MIDI_TYPE:
                self.sent.append(EVENT.pack(self.block, max(frame, 0), midi))


def live(idle: Callable[[], None], seconds: float) -> None:
    """Lets time pass as in Aodix, where a plugin gets window messages and idle calls."""
    end = time.monotonic() + seconds
    idle()
    while time.monotonic() < end:
        time.sleep(IDLE_SECONDS)
        idle()


def settle(idle: Callable[[], None], most_seconds: float) -> None:
    """Lets a moment pass, and more for as long as this process is busy, as it is while a sampler loads."""
    end = time.monotonic() + most_seconds
    while True:
        before = time.process_time()
        live(idle, _GLANCE_SECONDS)
        if time.process_time() - before < _BUSY_SHARE * _GLANCE_SECONDS or time.monotonic() > end:
            return
