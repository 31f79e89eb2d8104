"""How unlikely each feature of a record is. A cost of c stands for odds of about e^-c.

The figures are estimates of what plugins and their users do; no collection of musicians'
projects exists to fit them to. `benchmarks/layout_accuracy.py` measures the outcome.
"""

import math
import re
from collections.abc import Sequence

from aodix.adx.layout.table import HEAD, Pin
from aodix.adx.structs import MASTER_TARGET
from aodix.model.values import NAME_SIZE

# A rival reading within this cost of the best makes an instance ambiguous: odds of 1 in 1,800.
MARGIN = 7.5
# A record this odd is ambiguous even without a rival reading.
DOUBTFUL = 30.0

# A head that costs no more than this is no accident, so its best reading gains instead of costing.
SOUND_HEAD = 4.0
# A larger gain would let the look-alike records inside a chunk pass for real ones.
RECORD_FOUND = -2.0

DAMAGE = 30.0
RECORD_LOST = 16.0
# A sound reading, however odd, is given up only for a damaged one that is this much cheaper.
PRESUMED_SOUND = 50.0
SLOT_SKIPPED = 0.01  # only to prefer the lowest slots where nothing tells
ODD_VIEW = 6.0
WRONG_END = 8.0  # bytes after the master, or too few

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

_OUTPUTS = {0: 4.5, 1: 1.6, 2: 0.4, 4: 3.8, 6: 4.0, 8: 3.8, 16: 4.0, 32: 5.0}
_FAINT_GAIN = 0x38000000  # the bits of 0.00003
_CONTROL = re.compile(rb"[\x01-\x1f]")
_PATH_LIKE = re.compile(rb"[A-Za-z]:[\\/]|\\\\|/[A-Za-z]|.*\.[Dd][Ll][Ll]$")
_SOUND_RUN = rb"(?:\0{0,8}[\1-\x7f\xff]++)*+\0{0,8}"
_SOUND_CONTROLLERS = re.compile(rb"%s(?:[\x80-\xfe]%s){0,4}+" % (_SOUND_RUN, _SOUND_RUN))
_MOST_LEFT_OVER_CONTROLLERS = 400
_STARTS_AS_CONTROLLERS = re.compile(rb"\xff{4}|[\1-\x7f\xff]{1,8}\xff{8}")
_CONTROLLER_BYTES = bytes([*range(1, 128), 0xFF])
# A float's top byte tells its size: these are 0 and about 1e-9 to 2, then any everyday number.
_UNIT_TOPS = bytes([0, *range(0x30, 0x40)])
_SANE_TOPS = bytes([0, 0x80, *range(0x28, 0x4C), *range(0xA8, 0xCC)])


def off_the_page(*coordinates: int) -> int:
    """How many are further out than anyone would drag a box."""
    return sum(abs(coordinate) > 1 << 14 for coordinate in coordinates)


def head(data: bytes, at: int, usual_flags: bytes) -> float:
    flag, path, unique_id, x, y, muted, bypassed, name = HEAD.unpack_from(data, at)
    text, _, left_overs = path.partition(b"\0")
    cost = ODD_FLAG * (flag not in usual_flags) + 3 * (not unique_id) + 5 * off_the_page(x, y)
    cost += 7 * ((muted > b"\1") + (bypassed > b"\1"))
    if b"\xff" * 4 in text:  # controller 1 looks like a flag, and the unassigned ones after it like a path
        cost += DOUBTFUL
    elif _CONTROL.search(text):
        cost += 15
    elif _PATH_LIKE.match(text):
        cost += 6 * bool(_CONTROL.search(left_overs))
    else:
        # A wiped path leaves text behind; a chunk of small integers does not.
        cost += (4 if text else 2) + 26 * bool(_CONTROL.search(left_overs))
    name = name.partition(b"\0")[0]
    return float(cost + (7 if _CONTROL.search(name) else 0 if name else 3))


def wiring(audio: Sequence[Pin], midi: Pin) -> float:
    """The number of outputs, and which of them are wired."""
    outputs = len(audio)
    cost = _OUTPUTS.get(outputs, 6.3 if outputs % 2 else 5.2) + 0.05 * max(outputs - 32, 0)
    wires = [wire for pin in audio for wire in pin.wires]
    if outputs and not wires:
        cost += 2.5
    elif any(_targets(left) != _targets(right) for left, right in zip(audio[::2], audio[1::2], strict=False)):
        cost += 3.5
    if midi.wires and outputs:
        # Audio and MIDI to one target, at one gain, is what half a stereo pair looks like.
        cost += 2.7 + 2 * (midi.wires == audio[-1].wires)
    elif not midi.wires and not outputs:
        cost += 1.5
    # Bytes that read as a wire with an audible gain are hardly anything else.
    cost -= 6 * sum(any(wire[2] >= _FAINT_GAIN for wire in pin.wires) for pin in (*audio, midi))
    return cost + sum(3.5 + 3 * (not any(wire)) for wire in (*wires, *midi.wires) if wire[2] < _FAINT_GAIN)


def _targets(pin: Pin) -> set[int]:
    return {wire[0] for wire in pin.wires}


def odd_midi_wires(midi: Pin) -> int:
    return sum(target == MASTER_TARGET or pin != 0 for target, pin, _ in midi.wires)


def current_program(number: int, *, has_programs: bool) -> float:
    if number == 0:
        return 0.3
    if number == -1:
        return 6.0
    if not 0 < number < 1 << 14:
        return 20.0
    return 2.5 + math.log(number) + 3 * (number > 128) + 5 * (not has_programs)


def chunk(size: int, first_word: int, tail: bytes, parameters: int) -> float:
    """Any one size is unlikely unless the parameters explain it; an end like a controller table more so."""
    if size == 0:
        return 4.6
    explained = parameters > 0 and size - 4 * parameters in (0, NAME_SIZE)
    cost = 5.5 if explained else 4.5 + math.log(size) + 4 * (size < 4)
    # A small size followed by another is just what a program number before the true size looks like.
    cost += 7 * (size <= 128 and 4 <= first_word <= size + parameters)
    table_like = tail[len(tail.rstrip(_CONTROLLER_BYTES + b"\0")) :].rpartition(b"\0\0")[2]
    unassigned = table_like.count(0xFF)
    if unassigned * 6 >= len(table_like):
        cost += min(3 * unassigned, 6 + unassigned / 2, 24) + assigned_controllers(table_like)
    return cost


def program_name(stored: bytes) -> float:
    text = stored.partition(b"\0")[0]
    odd = len(_CONTROL.findall(text)) + text.count(0xFF)
    if text and not odd:
        cost = (5.0, SHORT_NAME, 0.0)[min(len(text), 3) - 1] + 4 * (len(text) < 3 and not text.isascii())
        return cost + 8 * (len(text) == NAME_SIZE) + 0.5 * max(stored.count(0xFF) - 4, 0)
    # With no text to vouch for it, a name full of 0xFF is a controller table; a few are -1 on the stack.
    unassigned = stored.count(0xFF)
    if text:
        return 9 + 2 * odd + 1.5 * unassigned
    return (7 if any(stored) else 4) + min(unassigned, 3) + 1.5 * max(unassigned - 12, 0)


def size_in_name(stored: bytes, values_size: int) -> float:
    """Unwired pins, then a size that reaches the controllers exactly, are a chunk rather than a blank name."""
    zeros = (len(stored) - len(stored.lstrip(b"\0"))) // 4 * 4
    sizes = (int.from_bytes(stored[at : at + 4], "little") + at + 4 - NAME_SIZE for at in (zeros, zeros + 4))
    return 12.0 * (zeros < NAME_SIZE and values_size in sizes)


def program_values(data: bytes) -> float:
    tops = data[3::4]
    outside = len(tops.translate(None, _UNIT_TOPS))
    # A zero top byte over other bits is a small integer, not a float.
    tiny = tops.count(0) - sum(not word for word in memoryview(data).cast("I")) if 0 in tops else 0
    wild = len(tops.translate(None, _SANE_TOPS)) + tiny
    return (
        (5 + math.log(outside) if outside else 0)
        + (4 + 4 * math.log(wild) + wild if wild else 0)
        + 3 * tops.count(0xFF)
        + 2 * (bool(tops) and not any(tops))
    )


def assigned_controllers(table: bytes) -> float:
    """Someone who assigned one controller is likely to have assigned more; but a long run of them is text."""
    unassigned = table.count(0xFF)
    count = len(table) - unassigned
    return min(3.2 * math.sqrt(count), 9) + min(0.3 * max(count - 24 - 4 * unassigned, 0), 30)


def controllers(table: bytes) -> tuple[float, float] | None:
    """The cost of a controller table and its oddness, or None if it can be none."""
    assigned = table.lstrip(b"\xff")
    if not assigned:
        return NO_PARAMETERS * (not table), 0
    prices = []
    if _SOUND_CONTROLLERS.fullmatch(assigned):
        prices.append((assigned_controllers(table), controller_oddness(table)))
    # A plugin that gains parameters after loading leaves whatever was in memory at the table's end.
    if len(assigned) <= _MOST_LEFT_OVER_CONTROLLERS and _STARTS_AS_CONTROLLERS.match(table):
        prices.append((0, DOUBTFUL + 1 + 0.05 * len(assigned)))
    return min(prices, key=sum, default=None)


def has_left_overs(table: bytes) -> bool:
    return bool(_STARTS_AS_CONTROLLERS.match(table) and table.lstrip(b"\xff")) and not table.endswith(
        b"\xff" * 5
    )


def controller_oddness(table: bytes) -> float:
    """Controller 0 is bank select, which hardly anybody assigns, and zeros are common elsewhere."""
    inner = table.rstrip(b"\0")
    zeros = 4 * (0 in inner) + 6 * (b"\0\0" in inner) + 8 * (len(table) - len(inner))
    starts_like_a_size = inner[2:4] == b"\0\0"
    return zeros + 8 * starts_like_a_size + 18 * len(table.translate(None, _CONTROLLER_BYTES + b"\0"))
