"""How unlikely each feature of a record is. A cost of c stands for odds of about e^-c.

The figures are estimates of what plugins and their users do; no collection of musicians'
projects exists to fit them to. `benchmarks/layout_accuracy.py` measures the outcome.
"""

import math
import re
from collections.abc import Sequence

from aodix.adx.layout.table import HEAD, Pin
from aodix.model.values import NAME_SIZE
from aodix.structs import MASTER_TARGET

# A rival reading within this cost of the best makes an instance ambiguous: odds of 1 in 1,800.
MARGIN = 7.5
# A record this odd is ambiguous even without a rival reading.
DOUBTFUL = 30.0

# A head that costs no more than this is no accident, so its best reading gains instead of costing.
CLEAR_HEAD = 4.0
# A larger gain would let the look-alike records inside a chunk pass for real ones.
RECORD_FOUND = -2.0

DAMAGE = 30.0
RECORD_LOST = 16.0
# An undamaged reading, however odd, is given up only for a damaged one that is this much cheaper.
PRESUMED_UNDAMAGED = 50.0
SLOT_SKIPPED = 0.01  # only to prefer the lowest slots where nothing tells
ODD_VIEW = 6.0
WRONG_END = 8.0  # bytes after the master, or too few

FOREIGN_RECORD = -1.0  # just behind a reading in a shape of Aodix's that has nothing odd
NO_MIDI_PIN = 2.0

WIPED = 60.0
ODD_FLAG = 12.0
ODD_WIRE = 12.0
SELF_WIRE = 10.0
SLOT_IN_USE = -4.0
HIDDEN_SLOT_IN_USE = -2.5
AUTOMATED_PARAMETER_MISSING = 3.0
AGAINST_FACTS = 60.0
TWIN_DIFFERS = (3.0, 6.0, 2.0)  # in outputs, kind, parameters
AGAINST_SHAPE = 10.0
# The margin, and what twins and slots can add to it.
MOST_EVIDENCE = MARGIN + sum(TWIN_DIFFERS) + SELF_WIRE
NO_STATE = 2.5
ONE_PROGRAM = 0.7
NO_PARAMETERS = 3.0
SHORT_NAME = 2.0
UNASSIGNED_AFTER_END, NO_EMPTY_SLOT_AFTER_END = 3, 4

# A record's head
_NO_ID, _OFF_THE_PAGE, _ODD_SWITCH = 3, 5, 7
_NO_PATH, _ODD_PATH, _BINARY_AFTER_PATH, _BINARY_PATH, _BINARY_FOR_PATH = 2, 4, 6, 15, 26
_NO_NAME, _BINARY_NAME = 3, 7
# Its program number
_FIRST_PROGRAM, _LATER_PROGRAM, _NO_PROGRAM, _WILD_PROGRAM = 0.3, 2.5, 6.0, 20.0
_PROGRAM_PAST_128, _PROGRAM_OF_NONE = 3, 5
# Its chunk. A byte of 0xFF is what an unassigned controller looks like.
_ANY_CHUNK, _EMPTY_CHUNK, _EXPLAINED_CHUNK, _TINY_CHUNK, _SIZE_LIKE_PROGRAM = 4.5, 4.6, 5.5, 4, 7
_EACH_FF, _MANY_FF, _MOST_FF = 3, 6, 24
# Its program's name and values
_SHORT_NAMES = {1: 5.0, 2: SHORT_NAME}
_SHORT_ACCENTED_NAME, _UNENDED_NAME, _BLANK_NAME, _BLANK_WITH_LEFT_OVERS = 4, 8, 4, 7
_BINARY_PROGRAM_NAME, _EACH_ODD_LETTER, _FF_IN_NAME, _FF_AFTER_NAME, _SIZE_IN_NAME = 9, 2, 1.5, 0.5, 12.0
_VALUES_PAST_ONE, _WILD_VALUES, _ONLY_ZEROS = 5, 4, 2
# Its controllers
_FIRST_ASSIGNED, _MOST_ASSIGNED, _EACH_LIKE_TEXT, _EACH_LEFT_OVER = 3.2, 9, 0.3, 0.05
_A_ZERO, _TWO_ZEROS, _EACH_LAST_ZERO, _STARTS_LIKE_SIZE, _EACH_IMPOSSIBLE = 4, 6, 8, 8, 18
# Its outputs and wires
_UNWIRED, _SPLIT_PAIR, _AUDIO_AND_MIDI, _MIDI_LIKE_AUDIO, _NO_WAY_OUT = 2.5, 3.5, 2.7, 2, 1.5
_AUDIBLE_PIN, _FAINT_WIRE, _WIRE_OF_ZEROS = -6, 3.5, 3
_OTHER_EVEN_OUTPUTS, _OTHER_ODD_OUTPUTS, _EACH_OUTPUT_PAST_32 = 5.2, 6.3, 0.05
_OUTPUTS = {0: 4.5, 1: 1.6, 2: 0.4, 4: 3.8, 6: 4.0, 8: 3.8, 16: 4.0, 32: 5.0}

_FAINT_GAIN = 0x38000000  # the bits of 0.00003
_CONTROL = re.compile(rb"[\x01-\x1f]")
_PATH_LIKE = re.compile(rb"[A-Za-z]:[\\/]|\\\\|/[A-Za-z]|.*\.[Dd][Ll][Ll]$")
_USUAL_RUN = rb"(?:\0{0,8}[\1-\x7f\xff]++)*+\0{0,8}"
_USUAL_CONTROLLERS = re.compile(rb"%s(?:[\x80-\xfe]%s){0,4}+" % (_USUAL_RUN, _USUAL_RUN))
_MOST_LEFT_OVER_CONTROLLERS = 400
_STARTS_AS_CONTROLLERS = re.compile(rb"\xff{4}|[\1-\x7f\xff]{1,8}\xff{8}")
_CONTROLLER_BYTES = bytes([*range(1, 128), 0xFF])
# A float's top byte tells its size: these are 0 and about 1e-9 to 2, then any everyday number.
_UNIT_TOPS = bytes([0, *range(0x30, 0x40)])
_SANE_TOPS = bytes([0, 0x80, *range(0x28, 0x4C), *range(0xA8, 0xCC)])


def off_the_page(*coordinates: int) -> int:
    """How many of the coordinates are further out than anyone would drag a box."""
    return sum(abs(coordinate) > 1 << 14 for coordinate in coordinates)


def when(condition: object, cost: float) -> float:
    """The cost if the condition holds, and otherwise 0."""
    return cost if condition else 0


def head(data: bytes, at: int, usual_flags: bytes) -> float:
    """The cost of reading the bytes at `at` as the head of an instance record."""
    found = HEAD.stored_at(data, at)
    text, _, left_overs = found.path.partition(b"\0")
    cost = (
        when(found.flag not in usual_flags, ODD_FLAG)
        + when(not found.unique_id, _NO_ID)
        + _OFF_THE_PAGE * off_the_page(found.x, found.y)
    )
    cost += when(found.muted > 1, _ODD_SWITCH) + when(found.bypassed > 1, _ODD_SWITCH)
    if b"\xff" * 4 in text:  # controller 1 looks like a flag, and the unassigned ones after it like a path
        cost += DOUBTFUL
    elif _CONTROL.search(text):
        cost += _BINARY_PATH
    elif _PATH_LIKE.match(text):
        cost += when(_CONTROL.search(left_overs), _BINARY_AFTER_PATH)
    else:
        # A wiped path leaves text behind; a chunk of small integers does not.
        cost += (_ODD_PATH if text else _NO_PATH) + when(_CONTROL.search(left_overs), _BINARY_FOR_PATH)
    name = found.name.partition(b"\0")[0]
    return float(cost + (_BINARY_NAME if _CONTROL.search(name) else when(not name, _NO_NAME)))


def wiring(audio: Sequence[Pin], midi: Pin) -> float:
    """The cost of a record's number of outputs, and of the way in which its pins are wired."""
    outputs = len(audio)
    cost = _OUTPUTS.get(outputs, _OTHER_ODD_OUTPUTS if outputs % 2 else _OTHER_EVEN_OUTPUTS)
    cost += _EACH_OUTPUT_PAST_32 * max(outputs - 32, 0)
    wires = [wire for pin in audio for wire in pin.wires]
    if outputs and not wires:
        cost += _UNWIRED
    elif any(_targets(left) != _targets(right) for left, right in zip(audio[::2], audio[1::2], strict=False)):
        cost += _SPLIT_PAIR
    if midi.wires and outputs:
        # Audio and MIDI to one target, at one gain, is what half a stereo pair looks like.
        cost += _AUDIO_AND_MIDI + when(midi.wires == audio[-1].wires, _MIDI_LIKE_AUDIO)
    elif not midi.wires and not outputs:
        cost += _NO_WAY_OUT
    # Bytes that read as a wire with an audible gain are hardly anything else.
    cost += _AUDIBLE_PIN * sum(map(is_audible, (*audio, midi)))
    faint = (wire for wire in (*wires, *midi.wires) if wire.gain < _FAINT_GAIN)
    return cost + sum(_FAINT_WIRE + when(not any(wire), _WIRE_OF_ZEROS) for wire in faint)


def is_audible(pin: Pin) -> bool:
    """Whether any wire of the pin has a gain that can be heard."""
    return any(wire.gain >= _FAINT_GAIN for wire in pin.wires)


def _targets(pin: Pin) -> set[int]:
    return {wire.target for wire in pin.wires}


def odd_midi_wires(midi: Pin) -> int:
    """How many wires of a MIDI pin lead where MIDI cannot go: to the master, or to a pin other than 0."""
    return sum(wire.target == MASTER_TARGET or wire.target_pin != 0 for wire in midi.wires)


def current_program(number: int, *, has_programs: bool) -> float:
    """The cost of `number` as the program in use."""
    if number == 0:
        return _FIRST_PROGRAM
    if number == -1:
        return _NO_PROGRAM
    if not 0 < number < 1 << 14:
        return _WILD_PROGRAM
    cost = _LATER_PROGRAM + math.log(number) + when(number > 128, _PROGRAM_PAST_128)
    return cost + when(not has_programs, _PROGRAM_OF_NONE)


def chunk(size: int, first_word: int, tail: bytes, parameters: int) -> float:
    """The cost of a chunk of `size` bytes that starts with `first_word` and ends in `tail`.

    Any one size is unlikely, unless the number of parameters explains it. A tail that looks like a controller table
    is more unlikely still.
    """
    if size == 0:
        return _EMPTY_CHUNK
    explained = parameters > 0 and size - 4 * parameters in (0, NAME_SIZE)
    cost = _EXPLAINED_CHUNK if explained else _ANY_CHUNK + math.log(size) + when(size < 4, _TINY_CHUNK)
    # A small size followed by another is just what a program number before the true size looks like.
    cost += when(size <= 128 and 4 <= first_word <= size + parameters, _SIZE_LIKE_PROGRAM)
    table_like = tail[len(tail.rstrip(_CONTROLLER_BYTES + b"\0")) :].rpartition(b"\0\0")[2]
    unassigned = table_like.count(0xFF)
    if unassigned * 6 >= len(table_like):
        cost += min(_EACH_FF * unassigned, _MANY_FF + unassigned / 2, _MOST_FF) + assigned_controllers(
            table_like
        )
    return cost


def program_name(stored: bytes) -> float:
    """The cost of these bytes as the name of a program."""
    text, unassigned = stored.partition(b"\0")[0], stored.count(0xFF)
    odd = len(_CONTROL.findall(text)) + text.count(0xFF)
    if text and not odd:
        cost = _SHORT_NAMES.get(len(text), 0) + when(
            len(text) < 3 and not text.isascii(), _SHORT_ACCENTED_NAME
        )
        return cost + when(len(text) == NAME_SIZE, _UNENDED_NAME) + _FF_AFTER_NAME * max(unassigned - 4, 0)
    # With no text to vouch for it, a name full of 0xFF is a controller table; a few are -1 on the stack.
    if text:
        return _BINARY_PROGRAM_NAME + _EACH_ODD_LETTER * odd + _FF_IN_NAME * unassigned
    cost = _BLANK_WITH_LEFT_OVERS if any(stored) else _BLANK_NAME
    return cost + min(unassigned, 3) + _FF_IN_NAME * max(unassigned - 12, 0)


def size_in_name(stored: bytes, values_size: int) -> float:
    """The cost of a program name that looks like unwired pins followed by the size of a chunk.

    If that size reaches the controllers exactly, the bytes are a chunk rather than a blank name.
    """
    zeros = (len(stored) - len(stored.lstrip(b"\0"))) // 4 * 4
    sizes = (int.from_bytes(stored[at : at + 4], "little") + at + 4 - NAME_SIZE for at in (zeros, zeros + 4))
    return when(zeros < NAME_SIZE and values_size in sizes, _SIZE_IN_NAME)


def program_values(data: bytes) -> float:
    """The cost of these bytes as parameter values, which are usually floats from 0 to 1."""
    tops = data[3::4]
    outside = len(tops.translate(None, _UNIT_TOPS))
    # A zero top byte over other bits is a small integer, not a float.
    tiny = tops.count(0) - sum(not word for word in memoryview(data).cast("I")) if 0 in tops else 0
    wild = len(tops.translate(None, _SANE_TOPS)) + tiny
    return (
        (_VALUES_PAST_ONE + math.log(outside) if outside else 0)
        + (_WILD_VALUES + _WILD_VALUES * math.log(wild) + wild if wild else 0)
        + _EACH_FF * tops.count(0xFF)
        + when(tops and not any(tops), _ONLY_ZEROS)
    )


def assigned_controllers(table: bytes) -> float:
    """The cost of the controllers that a table assigns.

    Someone who assigned one controller is likely to have assigned more; but a long run of them is text.
    """
    unassigned = table.count(0xFF)
    count = len(table) - unassigned
    like_text = _EACH_LIKE_TEXT * max(count - 24 - 4 * unassigned, 0)
    return min(_FIRST_ASSIGNED * math.sqrt(count), _MOST_ASSIGNED) + min(like_text, DOUBTFUL)


def controllers(table: bytes) -> tuple[float, float] | None:
    """The cost and the oddness of these bytes as a controller table, or None if they cannot be one."""
    assigned = table.lstrip(b"\xff")
    if not assigned:
        return when(not table, NO_PARAMETERS), 0
    prices = []
    if _USUAL_CONTROLLERS.fullmatch(assigned):
        prices.append((assigned_controllers(table), controller_oddness(table)))
    # A plugin that gains parameters after loading leaves whatever was in memory at the table's end.
    if len(assigned) <= _MOST_LEFT_OVER_CONTROLLERS and _STARTS_AS_CONTROLLERS.match(table):
        prices.append((0, DOUBTFUL + 1 + _EACH_LEFT_OVER * len(assigned)))
    return min(prices, key=sum, default=None)


def has_left_overs(table: bytes) -> bool:
    """Whether the bytes start as a controller table does, but end in what may be left-over memory."""
    has_assigned = _STARTS_AS_CONTROLLERS.match(table) and table.lstrip(b"\xff")
    return bool(has_assigned) and not table.endswith(b"\xff" * 5)


def controller_oddness(table: bytes) -> float:
    """The cost of the zeros and impossible numbers in a controller table.

    Controller 0 is bank select, which hardly anybody assigns, and zeros are common elsewhere.
    """
    inner = table.rstrip(b"\0")
    zeros = (
        when(0 in inner, _A_ZERO)
        + when(b"\0\0" in inner, _TWO_ZEROS)
        + _EACH_LAST_ZERO * (len(table) - len(inner))
    )
    impossible = len(table.translate(None, _CONTROLLER_BYTES + b"\0"))
    return zeros + when(inner[2:4] == b"\0\0", _STARTS_LIKE_SIZE) + _EACH_IMPOSSIBLE * impossible
