"""Plans the wires that lead signals through an effect at the levels that they had.

A lane is one input pin of the effect, with the outputs that it comes out at. Each plan is a whole new mix,
and may need levels above 1, which no wire has.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from aodix.edit.levels import Effect, Levels, Pin, apart_from, paths_through, summed


def plans(levels: Levels, wanted: Levels, effect: Effect, *, gain_after: bool) -> Iterator[Levels]:
    """Ways to add the `wanted` signals to `levels`, through the effect. Those that change least come first.

    With `gain_after`, an effect that is not yet in use gets its input at full level.
    """
    sources = sorted({source for source, _ in wanted}, key=lambda pin: pin.number)
    if not effect.is_fed(levels) and gain_after and 1 < len(sources) <= effect.lanes:
        yield _lane_for_each_source(levels, wanted, effect, sources)
    yield joined(levels, wanted, effect, gain_after=gain_after)
    if not effect.is_fed(levels):  # it may be an instrument, whose own wires must stay
        return
    # The effect's other signals are laid out anew, together with these. Its side chain stays.
    side_chain = {
        (source, entry): level
        for (source, entry), level in levels.items()
        if entry.node == effect.slot and entry.number >= effect.outputs
    }
    together = summed([*paths_through(levels, effect), *wanted.items()])
    yield joined(apart_from(levels, effect.slot) | side_chain, together, effect, gain_after=False)


def _lane_for_each_source(levels: Levels, wanted: Levels, effect: Effect, sources: list[Pin]) -> Levels:
    lanes = {source: Pin(effect.slot, lane) for lane, source in enumerate(sources)}
    going_in = dict.fromkeys(lanes.items(), 1.0)
    return levels | going_in | {(lanes[source], target): level for (source, target), level in wanted.items()}


def joined(levels: Levels, wanted: Levels, effect: Effect, *, gain_after: bool) -> Levels:
    """The `levels` with the `wanted` signals added, which go through the effect beside those that it carries.

    Each target gets the lane that leads to it already, or else the lane of its side.
    """
    reach = {lane: _reach(levels, effect, lane) for lane in range(effect.lanes)}
    targets = list(dict.fromkeys(target for _, target in wanted))
    lanes = _lanes_by_side(targets, effect.lanes)
    for target in targets:
        leading_there = [lane for lane, reached in reach.items() if reached.get(target)]
        lanes[target] = min(leading_there, key=lambda lane: len(reach[lane]), default=lanes[target])
    levels = dict(levels)
    for lane in sorted(set(lanes.values())):
        share = {ends: level for ends, level in wanted.items() if lanes[ends[1]] == lane}
        _join_lane(levels, share, effect, lane, gain_after=gain_after and not reach[lane])
    return levels


def _lanes_by_side(targets: list[Pin], count: int) -> dict[Pin, int]:
    by_side = {target: target.number % min(count, 2) for target in targets}
    if len(set(by_side.values())) < len(targets) <= count:
        return {target: lane for lane, target in enumerate(targets)}
    return by_side


def _reach(levels: Levels, effect: Effect, lane: int) -> dict[Pin, float]:
    """How loud a lane is at each pin that it leads to."""
    exits = effect.exits(lane)
    return _totals((target, level) for (start, target), level in levels.items() if start in exits)


def _totals(parts: Iterable[tuple[Pin, float]]) -> dict[Pin, float]:
    totals: defaultdict[Pin, float] = defaultdict(float)
    for pin, level in parts:
        totals[pin] += level
    return dict(totals)


def _join_lane(levels: Levels, wanted: Levels, effect: Effect, lane: int, *, gain_after: bool) -> None:
    entry, exits, reach = Pin(effect.slot, lane), effect.exits(lane), _reach(levels, effect, lane)
    by_source = _totals((source, level) for (source, _), level in wanted.items())
    by_target = _totals((target, level) for (_, target), level in wanted.items())
    loudest = max(by_target.values())
    if loudest and reach and not any(reach.values()):  # what the lane carried was not heard, and stays so
        levels.update({ends: 0.0 for ends in levels if ends[1] == entry})
    for target, level in by_target.items():
        if not reach.get(target):
            reach[target] = levels[exits[target.number % len(exits)], target] = (
                level / loudest if loudest else 0
            )
    onward = sum(reach[target] for target in by_target)
    for source, level in by_source.items():
        levels[source, entry] = levels.get((source, entry), 0) + (level / onward if onward else 1)

    # What a wire lacks going in is made up going out, and the lane's other signals go in lower by as much.
    going_in = [ends for ends in levels if ends[1] == entry]
    going_out = [ends for ends in levels if ends[0] in exits]
    most_in, most_out = (max(levels[ends] for ends in wires) for wires in (going_in, going_out))
    shift = max(min(most_in, 1 / most_out), 1) if most_out else 1
    if (
        gain_after
        and len(going_in) == len(by_source)
        and 0 < (total := sum(map(levels.__getitem__, going_in))) < 1
    ):
        shift = total
    levels.update({ends: levels[ends] / shift for ends in going_in})
    levels.update({ends: levels[ends] * shift for ends in going_out})
