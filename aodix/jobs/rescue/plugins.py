"""Decides once for a song whether each of its plugins is found. Its page and the index both show this."""

from collections.abc import Iterable

from aodix.doctor.check import Finding
from aodix.edit.wiped_paths import surviving_path
from aodix.files.plugin_folder import PluginFolder, file_name
from aodix.jobs.rescue.ledger import StoredAudio
from aodix.jobs.rescue.profile import Part, Profile
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.page.index import Needed, needed_by, needed_plugins, plugin_key

_MISSING = "missing-plugin"


def lost_parts(profile: Profile | None, needed: Iterable[Needed]) -> list[Part]:
    """The instruments of a song that play notes, and whose plugins are not found."""
    found = {plugin_key(each) for each in needed if each.found}
    parts = profile.parts if profile else []
    return [part for part in parts if part.channels and part.plugin_key not in found]


class SongPlugins:
    """The plugins of one song. `needed` has each, and whether it is found.

    One is found if it played in the `audio`, under whatever name. Otherwise a file of its name counts, for any
    system, unless running that showed it to be another plugin.
    """

    def __init__(self, project: Project, folder: PluginFolder | None, audio: StoredAudio | None) -> None:
        self._project, self._folder = project, folder
        self._audio = audio if audio and audio.own_slots is not None else StoredAudio()
        self.needed = needed_plugins(project, self._is_found)
        if folder is None:  # nobody has looked for the others
            self.needed = [each._replace(found=each.found or None) for each in self.needed]

    @property
    def failures(self) -> dict[str, str]:
        """Why each plugin that was found did not play in the audio, by its name."""
        failures: dict[str, str] = {}
        for instance in self._project.instances if self._audio.own_slots is not None else ():
            if instance.slot not in (self._audio.own_slots or ()) and self._is_found(instance):
                about = (f"{instance.label}: ", f"{instance.label} got notes")
                said = (each for each in reversed(self._audio.report.warnings) if each.startswith(about))
                failures |= {needed_by(instance).name: why for why in said}
        return failures

    def corrected(self, findings: list[Finding]) -> list[Finding]:
        """The findings of `check`, corrected by what this rescue knows of the plugins.

        `check` goes only by a file's name, and asks whether Aodix itself could load it.
        """
        found = {plugin_key(each) for each in self.needed if each.found}
        missed = {each.slot: each for each in findings if each.code == _MISSING}
        corrected = [each for each in findings if each.code != _MISSING]
        for slot, instance in self._project.slots().items():
            if plugin_key(needed_by(instance)) in found:
                if slot in missed:
                    message = (
                        f"the plugin of {instance.label} is found, but {self._why_not_in_aodix(instance)}"
                    )
                    corrected.append(Finding("warning", "plugin-not-for-aodix", message, slot))
            elif slot in self._audio.mistaken_slots and self._namesakes(instance):
                message = f"the plugin of {instance.label} is missing: the file of its name is another plugin"
                corrected.append(Finding("warning", _MISSING, message, slot))
            elif slot in missed:
                corrected.append(missed[slot])
        return sorted(corrected, key=lambda finding: finding.severity)

    def _is_found(self, instance: Instance) -> bool:
        audio = self._audio
        if instance.slot in (audio.own_slots or ()) or (
            instance.unique_id and instance.unique_id in audio.plugin_ids
        ):
            return True
        return instance.slot not in audio.mistaken_slots and bool(self._namesakes(instance))

    def _namesakes(self, instance: Instance) -> list[str]:
        return self._folder.namesakes(surviving_path(instance)) if self._folder else []

    def _why_not_in_aodix(self, instance: Instance) -> str:
        if self._folder and self._folder.has_only_64_bit(instance.path):
            return "as a 64-bit file, which Aodix itself cannot load"
        if namesakes := self._namesakes(instance):
            return f"as {file_name(namesakes[0])}, which Aodix itself cannot load in its place"
        return f"not as {instance.file_name}, where Aodix itself looks for it"
