"""The routing graph as SVG."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Mapping

from aodix.export.colours import palette
from aodix.files.exports import Export
from aodix.model import describe
from aodix.model.project import Project
from aodix.model.wire import OUTPUT, Graph, Node, Wire
from aodix.page.layers import Layers
from aodix.page.templates import render
from aodix.support.report import Report
from aodix.support.words import counted

_BOX_WIDTH, _BOX_HEIGHT, _PORT_HEIGHT = 156, 42, 16
_LABEL_WIDTH, _CURVE_WIDTH = 58, 56
_COLUMN = _BOX_WIDTH + _LABEL_WIDTH + _CURVE_WIDTH
_MARGIN, _LEGEND_HEIGHT, _LEGEND_WIDTH = 16, 30, 300


def export_routing(project: Project) -> Export:
    """Export the routing graph as an `.svg` file."""
    project.require_instances()
    colours = palette((event.instance for event in project.events if event.type == "note"), range(256))
    svg = render("routing.svg", graph=draw_graph(project, colours), standalone=True)
    summary = f"{counted(len(project.instances), 'instance')}, {counted(len(project.wires), 'wire')}"
    return Export(svg.encode(), summary, Report(), suffix=".svg")


def draw_graph(project: Project, colours: Mapping[int, str]) -> dict[str, object]:
    connections = describe.connections(project.wires)
    nodes = list(dict.fromkeys([*project.slots(), *(end for key in connections for end in key[:2]), OUTPUT]))
    leaving = defaultdict(list)
    for (source, _, _), wires in connections.items():
        leaving[source].append(wires)
    heights = {node: max(_BOX_HEIGHT, _PORT_HEIGHT * len(leaving[node]) + 8) for node in nodes}
    layers = Layers(heights, _forward_links(project, nodes))

    def place(item: Hashable) -> tuple[float, float]:
        return _MARGIN + layers.columns[item] * _COLUMN, round(_MARGIN + layers.centres[item], 1)

    edges = []
    for source in nodes:
        routes = [
            ([*layers.lanes(source, wires[0].target), wires[0].target], wires) for wires in leaving[source]
        ]
        routes.sort(key=lambda route: layers.centres[route[0][0]])
        for port, (stops, wires) in enumerate(routes):
            x, y = place(source)
            start = (x + _BOX_WIDTH, y + (port - (len(routes) - 1) / 2) * _PORT_HEIGHT)
            edges.append(_edge(project, wires, start, [place(stop) for stop in stops]))
    boxes = [_box(project, node, *place(node), heights[node], colours) for node in nodes]
    width = max(place(OUTPUT)[0] + _BOX_WIDTH, _LEGEND_WIDTH) + _MARGIN
    height = round(layers.height) + 2 * _MARGIN + _LEGEND_HEIGHT
    return {"boxes": boxes, "edges": edges, "width": width, "height": height, "box_width": _BOX_WIDTH}


def _forward_links(project: Project, nodes: list[Node]) -> list[tuple[Node, Node]]:
    """The links without those that close a feedback loop."""
    looping = Graph.of(project.wires).links_in_loops()
    links = dict.fromkeys((wire.source, wire.target) for wire in project.wires)
    return [(a, b) for a, b in links if (a, b) not in looping or nodes.index(a) < nodes.index(b)]


def _edge(
    project: Project, wires: list[Wire], start: tuple[float, float], stops: list[tuple[float, float]]
) -> dict[str, object]:
    wire, (x, y) = wires[0], start
    backward = stops[-1][0] < x
    x += _LABEL_WIDTH
    path = f"M{start[0]:g} {y:g}H{x:g}"
    for number, (next_x, next_y) in enumerate(stops, 1):
        pull, dip = (50, 70) if backward else (_CURVE_WIDTH / 2, 0)
        path += f"C{x + pull:g} {y + dip:g} {next_x - pull:g} {next_y + dip:g} {next_x:g} {next_y:g}"
        if number < len(stops):
            x, y = next_x + _BOX_WIDTH + _LABEL_WIDTH, next_y
            path += f"H{x:g}"
    loudest = max(wires, key=lambda each: each.amplitude)
    label = describe.level(loudest) + ("*" if len({each.amplitude for each in wires}) > 1 else "")
    if wire.kind == "midi":
        label = "MIDI" if wire.gain == 1 else f"MIDI {wire.gain:.0%}"
    details = "; ".join(f"{describe.wire(project, each)}, {describe.level(each)}" for each in wires[:8])
    broken = backward or (isinstance(wire.target, int) and wire.target not in project.slots())
    return {"wire": wire, "path": path, "label": label, "at": start, "details": details, "broken": broken}


def _box(
    project: Project, node: Node, x: float, y: float, height: float, colours: Mapping[int, str]
) -> dict[str, object]:
    instance = project.slots().get(node) if isinstance(node, int) else None
    remarks = describe.remarks(instance) if instance else []
    title = project.label(node) if isinstance(node, int) else project.label(node).capitalize()
    return {
        "node": node,
        "x": x,
        "y": y - height / 2,
        "height": height,
        "title": title,
        "short_title": _clipped(title, 19),
        "caption": _clipped(", ".join(remarks) or (instance.file_name if instance else ""), 24),
        "remarks": remarks,
        "colour": colours[node] if isinstance(node, int) else None,
    }


def _clipped(text: str, columns: int) -> str:
    used = 0
    for index, char in enumerate(text):
        used += 2 if unicodedata.east_asian_width(char) in "WF" else 1
        if used > columns:
            return text[: index - 1].rstrip() + "…"
    return text
