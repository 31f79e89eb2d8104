"""The Aodix v4 file, declared in construct. All of aodix takes its offsets and field order from here.

`parse` gives a whole file as a construct `Container`, and `build` makes the same bytes of it again. Small
records come first below, and `PROJECT` last. Nothing is padded, and times are in ticks.
"""

import re
from typing import TYPE_CHECKING, Any

from construct import (
    Array,
    BitStruct,
    Bytes,
    ConstructError,
    Container,
    Default,
    Enum,
    ExprAdapter,
    FixedSized,
    Float64l,
    GreedyBytes,
    If,
    Int8ul,
    Int16sl,
    Int16ub,
    Int16ul,
    Int32sl,
    Int32ul,
    Nibble,
    Octet,
    Pass,
    Pointer,
    Prefixed,
    PrefixedArray,
    Rebuild,
    Struct,
    Switch,
    Tell,
    len_,
    this,
)

from aodix.errors import InvalidValueError, about_file
from aodix.files.sources import Source, read_input, source_name
from aodix.model.project import FIRST_EXTENDED_VERSION
from aodix.model.values import NAME_SIZE, PATH_SIZE
from aodix.model.wire import MASTER_PINS
from aodix.support.codepages import checked_encoding
from aodix.support.collector import collector_paused
from aodix.support.columns import UNFIT, Table, columns_of
from aodix.support.constructs import (
    Floats32,
    Fraction32,
    FromContext,
    NoneIfZero,
    NotStored,
    Numbered,
    OnOff,
    Reserved,
    Text,
    Uncounted,
)
from aodix.support.limits import DEFAULT_LIMITS

if TYPE_CHECKING:
    from aodix.model.facts import PluginFacts

__all__ = ["EVENT", "INSTANCE", "MARKER", "PATTERN", "PROJECT", "TRACK", "WIRE", "build", "parse"]

MAGIC = b"4XDA"
COUNT = 256  # of patterns, tracks, markers and slots alike
MASTER_TARGET = 256
NO_CONTROLLER = 0xFF

NAME = Text(NAME_SIZE)

# Patterns

TRACK = Struct(
    "name" / NAME,
    "muted" / OnOff(Int8ul),
    "solo" / OnOff(Int8ul),
    "reserved" / Reserved(2),
)
"""One track of a pattern. An unnamed one is called `---`."""

MARKER = Struct(
    "time" / Int32sl,
    "enabled" / OnOff(Int32ul),
)
"""A place that calls can start from. A deleted marker keeps its time."""

PATTERN = Struct(
    "name" / NAME,
    "tracks" / Table(COUNT, TRACK),
    "loop_start" / Int32sl,
    "loop_end" / Int32sl,
    "stop" / Int32sl,  # the stop marker, or 0 for none
    "reserved" / Reserved(4),
    "cursor" / Int32sl,
    "zoom" / Int32sl,  # Aodix divides by it
    "pre_release" / Int32sl,
    "entry_mode" / Int32sl,  # whether typing enters notes (0) or calls (1)
    "reserved_block" / Reserved(32),
    "markers" / Table(COUNT, MARKER),
)
"""One pattern. It has no length, and its events are in the project's list."""

# Events

_PLUS_128 = ExprAdapter(Int8ul, lambda stored, _: stored - 128, lambda number, _: number + 128)
_IN_256THS = ExprAdapter(Int16ub, lambda stored, _: stored / 256, lambda number, _: round(number * 256))

NOTE = BitStruct(
    "instance" / Octet,
    "spare" / Default(Nibble, 0),
    "channel" / Nibble,
    "key" / Octet,
    "velocity" / Octet,
)
CALL = Struct(
    "target" / Int8ul,  # a pattern
    "marker" / Int8ul,
    "transpose" / _PLUS_128,
    "velocity_offset" / _PLUS_128,
)
JUMP = Struct("spare" / Default(Int32ul, 0))
MIDI = Struct("instance" / Int8ul, "status" / Int8ul, "data1" / Int8ul, "data2" / Int8ul)
AUTOMATION = Struct("instance" / Int8ul, "parameter" / Int16ub, "value" / Int8ul)  # 255 sets it to 1
TEMPO = Struct("bpm" / _IN_256THS, "spare" / Default(Int16ul, 0))
UNKNOWN = Struct("data" / Bytes(4))

_DATA = {"note": NOTE, "call": CALL, "jump": JUMP, "midi": MIDI, "automation": AUTOMATION, "tempo": TEMPO}

EVENT = Struct(
    "time" / Int32sl,
    "length" / Int32sl,
    "pattern" / Int8ul,
    "track" / Int8ul,
    "type" / Enum(Int8ul, note=0, call=1, jump=2, midi=3, automation=4, tempo=5),
    "resizable" / Int8ul,  # the length counts only where this is set
    "data" / FixedSized(4, Switch(this.type, _DATA, default=UNKNOWN)),
)
"""One event. Aodix lets every byte be typed in hex, so any value can occur."""

# Instances and wires


def _shape(key: str) -> FromContext:
    """Finds one part of a plugin's shape, which its record does not store. Aodix asks the plugin for it."""

    def find(context: Container) -> Any:
        shapes = context._root.get("_shapes")
        return shapes[context._index][key] if shapes else context._params[key]

    return find


WIRE = Struct(
    "target" / Int16sl,  # a slot, or MASTER_TARGET
    "target_pin" / Int16sl,
    "gain" / Fraction32(),  # the amplitude is its square
)
"""One wire, from the pin that lists it."""

PIN = PrefixedArray(Int32sl, WIRE)

PROGRAM = Struct(
    "name" / NAME,
    "parameter_values" / Floats32(this._.parameters),
)

CHUNK = Prefixed(Int32sl, GreedyBytes)

CONTROLLERS = ExprAdapter(
    Bytes(this.parameters),
    lambda stored, _: [None if byte == NO_CONTROLLER else byte for byte in stored],
    lambda numbers, _: bytes(NO_CONTROLLER if number is None else number for number in numbers),
)

INSTANCE_HEAD = Struct(
    "flag" / Int8ul,  # 1 in a legacy file; in an extended one, see `aodix.Storage`
    "path" / Text(PATH_SIZE),
    "unique_id" / Int32ul,
    "x" / Int32sl,
    "y" / Int32sl,
    "muted" / OnOff(Int8ul),
    "bypassed" / OnOff(Int8ul),
    "name" / NAME,
)

# Other programs may leave out the MIDI pin, and put any bytes in the place of all that follows the pins.
_STATES = {"chunk": CHUNK, "programs": PROGRAM, "none": Pass, "opaque": Bytes(this.opaque_size)}

INSTANCE = Struct(
    *INSTANCE_HEAD.subcons,
    "outputs" / NotStored(_shape("outputs")),
    "kind" / NotStored(_shape("kind")),
    "parameters" / NotStored(_shape("parameters")),
    "opaque_size" / If(this.kind == "opaque", NotStored(_shape("opaque_size"))),
    "lacks_midi_pin" / If(this.kind == "opaque", NotStored(_shape("lacks_midi_pin"))),
    "audio_pins" / Numbered(this.outputs, PIN),
    "midi_pin" / If(lambda this: not this.lacks_midi_pin, PIN),
    "program" / If(this.kind != "opaque", Int32sl),  # the one in use
    "state" / Switch(this.kind, _STATES),
    "controllers" / CONTROLLERS,  # the MIDI controller of each parameter, or None
)
"""One plugin with its wires and settings. To parse it alone, give `outputs`, `kind` and `parameters`."""

VIEW = Struct(
    "input_x" / Int32sl,
    "input_y" / Int32sl,
    "output_x" / Int32sl,
    "output_y" / Int32sl,
    "scroll_x" / Int32sl,
    "scroll_y" / Int32sl,
)

MASTER = Struct(
    "input_pins" / Numbered(MASTER_PINS, PIN),
    "view" / VIEW,  # of the routing page
)

# The extended region, which lets Aodix Enhanced step over a missing plugin

SHAPE = Struct(
    "outputs" / Int8ul,
    "programs" / Int8ul,  # modulo 256
    "parameters" / Int16ul,
)

BANK = Struct(
    "parameters" / NotStored(_shape("parameters")),
    "programs" / Uncounted(_shape("further_programs"), PROGRAM),  # those that are not in the slot
)

# The whole file

HEADER = Struct(
    "magic" / Default(Bytes(4), MAGIC),
    "version" / Int32sl,
    "name" / NAME,
    "comment" / NAME,
    "tempo" / Float64l,
)

TIMING = Struct(
    "time_signature" / Array(2, Int32sl),
    "ppqn" / Int32sl,
    "extended_offset" / Int32ul,  # without a meaning in a legacy file
    "event_count" / Rebuild(Int32sl, len_(this.events)),
)

PATTERNS_START: int = HEADER.sizeof()
TIMING_START: int = PATTERNS_START + COUNT * PATTERN.sizeof()
EVENTS_START: int = TIMING_START + TIMING.sizeof()

EXTENDED = Struct(
    "_start" / Tell,
    Pointer(TIMING_START + columns_of(TIMING).offset("extended_offset"), Rebuild(Int32ul, this._start)),
    "shapes" / Table(COUNT, SHAPE),
    "banks" / Numbered(COUNT, BANK),
)


def _work_out_shapes(context: Container) -> list[dict[str, Any]]:
    from aodix.adx.load import slot_shapes

    position = context._io.tell()
    context._io.seek(0)
    data = context._io.read()
    context._io.seek(position)
    return slot_shapes(data, context._params.get("plugin_facts"))


PROJECT = Struct(
    "_shapes" / NotStored(_work_out_shapes),
    *HEADER.subcons,
    "patterns" / Numbered(COUNT, PATTERN),  # the first is the arrangement
    *TIMING.subcons,
    "events" / Table(this.event_count, EVENT),  # in no particular order
    "instances" / Numbered(COUNT, NoneIfZero(INSTANCE)),
    "master" / MASTER,
    "extended" / If(this.version >= FIRST_EXTENDED_VERSION, EXTENDED),
    "trailing" / Default(GreedyBytes, b""),
)
"""A whole `.adx` file. An `.adxl` file is the same in gzip."""


@collector_paused()
def parse(
    data: Source, *, encoding: str | None = None, plugin_facts: "PluginFacts | Source | None" = None
) -> Container:
    """Parse a whole project, from bytes, a path or a binary file. The shapes of its plugins are worked out.

    A damaged file is a `FormatError`; `aodix.load` reads what survives of it.
    """
    with about_file(source_name(data)):
        plain = read_input(data, DEFAULT_LIMITS)
        return PROJECT.parse(
            plain, encoding=encoding and checked_encoding(encoding), plugin_facts=plugin_facts
        )


@collector_paused()
def build(whole: Container, *, encoding: str | None = None) -> bytes:
    """The bytes of a project that `parse` gave. The event count and the extended region's offset follow changes.

    A value that does not fit its field is an `InvalidValueError`. Nothing else is checked.
    """
    encoding = encoding and checked_encoding(encoding)
    try:
        return bytes(PROJECT.build(whole, encoding=encoding))
    except ConstructError as error:
        place = ".".join(re.findall(r"-> (\w+(?:\[\d+\])?)", error.path or ""))
        raise InvalidValueError(str(error).splitlines()[-1], place=place or None) from None
    except KeyError as error:
        raise InvalidValueError(f"a record lacks its field {error}") from None
    except UNFIT as error:
        raise InvalidValueError(f"a field has a value of the wrong type ({error})") from None
