"""What plugins and their tracks are called in exports, pages and sampled instruments."""

import re
from collections import Counter

from aodix.edit.wiped_paths import is_wiped
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.sounds.song_graph import SongGraph
from aodix.support.midi import PROGRAM_CHANGE, kind_of
from aodix.timeline import Timeline

# What plugins call a program that nobody has named.
_NO_PATCH = re.compile(
    r"(?i)(?:init(?:ial(?:i[sz]ed?)?)?|default|untitled|unnamed|empty|blank|new|no ?name|user|basic"
    r"|prog(?:ram)?|preset|patch|sound|voice|[\W\d_])*"
)


def patch_labels(project: Project, timeline: Timeline, graph: SongGraph) -> dict[int, str]:
    """Each instance's label. An instrument's names its patch too, if we know that: `0A Fat Bass (mda JX10)`.

    A name that the user gave it is left alone, unless another instance has the same.
    """
    labels = {each.slot: each.label for each in project.instances}
    namesakes = Counter(each.name for each in project.instances)
    changes = {(m.instance, m.data[1]) for m in timeline.messages if kind_of(m.data) == PROGRAM_CHANGE}
    for instance in project.instances:
        slot, name = instance.slot, instance.name
        if not (instance.programs and graph.takes_notes(slot)) or instance.program_lost:
            continue
        patch, sources = instance.programs[instance.saved_program].name.strip(), graph.note_sources(slot)
        own, plugin = _letters(name), _letters(plugin_name(instance))
        is_renamed = own not in plugin and plugin not in own and namesakes[name] == 1
        is_left = any(source in sources and program != instance.program for source, program in changes)
        if not (is_renamed or is_left or _NO_PATCH.fullmatch(patch) or _letters(patch) in own):
            labels[slot] = f"{slot:02X} {patch} ({name})" if name else f"{slot:02X} {patch}"
    return labels


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def plugin_name(instance: Instance) -> str:
    """The name of an instance's plugin. It is the file's name where that survives, since instances get renamed."""
    return (not is_wiped(instance) and instance.file_name.rpartition(".")[0]) or instance.name
