"""Turns the wire graph into a stereo mixer: channels with device chains, one output each, and sends."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from aodix.model.describe import connections
from aodix.model.instance import Instance
from aodix.model.wire import INPUT, OUTPUT, Node, Wire, is_stereo_pair
from aodix.support.report import Report

CENTRE = 0.5


class Feed(NamedTuple):
    """A stereo connection to a target. `pan` goes from 0, which is left, to 1."""

    target: Node
    amplitude: float
    pan: float = CENTRE


@dataclass
class Strip:
    """One channel of the mixer. `node` is the first of the `chain`, an empty slot with events, or the master input."""

    node: Node
    chain: list[Instance]
    output: Feed
    sends: list[Feed] = field(default_factory=list)


def build_mixer(
    instances: Mapping[int, Instance], wires: Iterable[Wire], playing: Iterable[int], report: Report
) -> list[Strip]:
    """The mixer's channels for those instances and wires.

    The `wires` must form no loop. Slots that are `playing` notes or messages get a channel of their own.
    """
    feeds = stereo_feeds(wires, report)
    sources = defaultdict(list)
    for source, listed in feeds.items():
        for feed in listed:
            sources[feed.target].append(source)
    own_channel = set(playing)
    # An effect joins its source's chain only at full level: a fader comes after the chain, not within it.
    follower = {
        source: listed[0].target
        for source, listed in feeds.items()
        if len(listed) == 1
        and isinstance(listed[0].target, int)
        and abs(listed[0].amplitude - 1) < 1e-6
        and listed[0].pan == CENTRE
        and len(sources[listed[0].target]) == 1
        and listed[0].target not in own_channel
    }
    heads: list[Node] = sorted(
        {*instances, *own_channel} - set(follower.values()), key=lambda n: (n in sources, n)
    )
    if INPUT in feeds:
        heads.append(INPUT)
    strips = []
    for head in heads:
        nodes = [head]
        while nodes[-1] in follower:
            nodes.append(follower[nodes[-1]])
        chain = [instances[node] for node in nodes if isinstance(node, int) and node in instances]
        # A channel always has an output, so one that Aodix leaves unwired is turned down.
        unwired = [Feed(OUTPUT, 0.0 if chain else 1.0)]
        output, *sends = sorted(
            feeds.get(nodes[-1], unwired), key=lambda f: (f.target != OUTPUT, -f.amplitude)
        )
        strips.append(Strip(head, chain, output, sends))
    return strips


def stereo_feeds(wires: Iterable[Wire], report: Report) -> dict[Node, list[Feed]]:
    """The wires as stereo feeds, by their source. What a stereo mixer cannot carry is counted in the report."""
    stereo = []
    for wire in wires:
        if wire.kind == "midi":
            report.leave_out("MIDI wires")
        elif wire.source_pin > 1:
            report.leave_out("wires from extra outputs")
        elif wire.target_pin > 1:
            report.leave_out("wires to sidechain or extra inputs")
        else:
            stereo.append(wire)
    has_right_input = {OUTPUT, *(wire.target for wire in stereo if wire.target_pin)}
    feeds = defaultdict(list)
    for (source, target, _), listed in connections(stereo).items():
        left, right = (sum(wire.amplitude for wire in listed if wire.target_pin == side) for side in (0, 1))
        right = right if target in has_right_input else left
        plain = is_stereo_pair(listed) and left == right
        report.leave_out("mono pins, made stereo or panned", not plain)
        louder = max(left, right)
        feeds[source].append(
            Feed(target, louder, CENTRE + (right - left) / (2 * louder) if louder else CENTRE)
        )
    return dict(feeds)
