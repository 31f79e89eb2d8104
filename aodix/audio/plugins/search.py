"""Finds the plugin of each instance: by its file name first, and by its ID where that fails."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from pathlib import Path

from aodix.audio.plugins.library import AudioSetup, PluginLibrary, RunningPlugin
from aodix.audio.plugins.replies import Description
from aodix.audio.plugins.symbols import holds_any
from aodix.edit.wiped_paths import surviving_path
from aodix.errors import PluginError
from aodix.files.binaries import binary_of
from aodix.files.plugin_folder import file_name
from aodix.model.describe import plugin_id
from aodix.model.instance import Instance

Found = RunningPlugin | PluginError


class OtherPluginError(PluginError):
    """A file has the wanted plugin's name, but is another plugin."""


def start_plugins(
    library: PluginLibrary, instances: Sequence[Instance], setup: AudioSetup
) -> dict[int, Found]:
    """Starts the plugins of the instances. Returns, for each slot, its running plugin or why there is none."""

    def namesakes(instance: Instance) -> tuple[Path, ...]:
        named = library.folder.namesakes(surviving_path(instance)) if library.folder else []
        return tuple(path for path in map(Path, named) if path in library.files)

    library.expect(path for each in instances for path in namesakes(each)[:1])
    found = _start_each(library, instances, namesakes, lambda e: _best_of(library, e, namesakes(e), setup))
    unsettled = [each for each in instances if each.unique_id and not _is_as_saved(found[each.slot], each)]
    _ask_around(
        library, unsettled, lost={e.unique_id for e in unsettled if isinstance(found[e.slot], PluginError)}
    )

    def by_id(instance: Instance) -> Found:
        before = found[instance.slot]
        homes = _homes_of(library, instance, as_saved=isinstance(before, RunningPlugin))
        other = _best_of(library, instance, homes, setup)
        if isinstance(other, PluginError):
            return before
        if isinstance(before, RunningPlugin):
            before.host.close()
        return other

    return found | _start_each(library, unsettled, lambda each: each.unique_id, by_id)


def _start_each(
    library: PluginLibrary,
    instances: Sequence[Instance],
    kind_of: Callable[[Instance], Hashable],
    start: Callable[[Instance], Found],
) -> dict[int, Found]:
    """Starts the instances: different kinds side by side, and those of one kind in turn.

    Aodix starts them in turn too, and a plugin may count its instances.
    """
    kinds = defaultdict(list)
    for each in instances:
        kinds[kind_of(each)].append(each)
    started = library.side_by_side(lambda kind: [(each.slot, start(each)) for each in kind], kinds.values())
    return dict(sorted((pair for kind in started for pair in kind), key=lambda pair: pair[0]))


def has_saved_shape(description: Description, instance: Instance) -> bool:
    """Whether a plugin has the numbers of outputs and parameters that the instance was saved with."""
    return (description.outputs, description.parameters) == (instance.outputs, instance.parameters)


def _is_as_saved(found: Found, instance: Instance) -> bool:
    if isinstance(found, PluginError):
        return False
    return instance.layout == "ambiguous" or has_saved_shape(found.description, instance)


def _homes_of(library: PluginLibrary, instance: Instance, *, as_saved: bool) -> list[Path]:
    """The files that are known to be the instance's plugin; with `as_saved`, only those of the saved shape."""
    described = ((path, library.known(path)) for path in library.files)
    return [
        path
        for path, known in described
        if isinstance(known, Description)
        and known.unique_id == instance.unique_id
        and (not as_saved or has_saved_shape(known, instance))
    ]


def _best_of(library: PluginLibrary, instance: Instance, paths: Sequence[Path], setup: AudioSetup) -> Found:
    """Starts the first file that is the right plugin in the saved shape, or else the first that is the right one."""

    def is_other_version(path: Path) -> bool:
        known = library.known(path)
        return isinstance(known, Description) and not has_saved_shape(known, instance)

    best: RunningPlugin | None = None
    problems: list[PluginError] = []
    for path in sorted(paths, key=is_other_version):
        if best and is_other_version(path):
            break
        try:
            running = _start_as(library, instance, path, setup)
        except PluginError as error:
            problems.append(type(error)(f"{path.name} " + error.cause))
            continue
        if _is_as_saved(running, instance):
            if best:
                best.host.close()
            return running
        if best:
            running.host.close()
        best = best or running
    return best or (
        problems[0] if problems else PluginError(f"{instance.file_name or 'its plugin'} is missing")
    )


def _start_as(library: PluginLibrary, instance: Instance, path: Path, setup: AudioSetup) -> RunningPlugin:
    known = library.known(path)
    if (
        not isinstance(known, Description)
        or known.holds_several
        or instance.unique_id in (0, known.unique_id)
    ):
        running = library.start(path, setup, instance.unique_id)
        if instance.unique_id in (0, running.description.unique_id):
            return running
        running.host.close()
        known = running.description
    raise OtherPluginError(
        f"is another plugin, {plugin_id(known.unique_id)} and not {plugin_id(instance.unique_id)}"
    )


def _ask_around(library: PluginLibrary, instances: Sequence[Instance], lost: set[int]) -> None:
    """Asks as few unknown files for their IDs as it takes. Only `lost` plugins are worth asking them all."""

    def still_wanted(*, as_saved: bool) -> set[int]:
        return {each.unique_id for each in instances if not _homes_of(library, each, as_saved=as_saved)}

    if not (wanted := still_wanted(as_saved=True)):
        return
    facts = library.facts.plugins if library.facts else []
    named_by_facts = {file_name(fact.path).casefold(): fact.unique_id for fact in facts if fact.path}
    unknown = [path for path in library.files if library.known(path) is None]
    _ask(library, [path for path in unknown if named_by_facts.get(path.name.casefold()) in wanted])

    unknown = [path for path in unknown if path.name.casefold() not in named_by_facts]
    # Most files hold their ID as it is, so the right one is usually among the first to be run.
    marks = [each.to_bytes(4, order) for each in still_wanted(as_saved=True) for order in ("little", "big")]
    likely = [path for path in unknown if marks and holds_any(binary_of(path), marks)]
    _ask(library, likely)

    if lost := lost & still_wanted(as_saved=False):
        _ask(library, [path for path in unknown if path not in likely], until=lost)


def _ask(library: PluginLibrary, files: Sequence[Path], until: Iterable[int] = ()) -> None:
    """Asks all the files, or stops once the IDs of `until` have been heard."""
    tell = partial(library.on_step, "Asking the other plugins for their IDs") if library.on_step else None
    missing = set(until)
    for done, answer in enumerate(library.side_by_side(library.describe, files), 1):
        is_last = isinstance(answer, Description) and missing == {answer.unique_id}
        if tell:
            tell(len(files) if is_last else done, len(files))
        if is_last:
            return
        if isinstance(answer, Description):
            missing.discard(answer.unique_id)
