"""Decides before the first song what depends on the whole collection: sounds, sample files, audio and room."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from aodix.jobs.opening import open_song
from aodix.jobs.rescue.account import Account
from aodix.jobs.rescue.choices import ChoicesFile, Matcher, Rule
from aodix.jobs.rescue.job import RescueJob, SongPlan
from aodix.jobs.rescue.originals import Original, Searched
from aodix.jobs.rescue.profile import Profile, profile_of
from aodix.jobs.rescue.samples import SampleFinder
from aodix.jobs.rescue.space import SongToMake, Space, estimate
from aodix.jobs.rescue.versions import Version, families
from aodix.jobs.workers import in_parallel
from aodix.support.collector import collector_paused
from aodix.support.words import counted

_SONGS_PER_READER = 20


class Plan:
    """The plan of one run. `songs` has a `SongPlan` for each original, and `space` is estimated if there is audio.

    Reading all songs beforehand takes time, and so is done only if something depends on it.
    """

    def __init__(
        self,
        job: RescueJob,
        account: Account,
        search: Searched,
        originals: Sequence[Original],
        folders: Sequence[Path],
        workers: int | None,
    ) -> None:
        self.job, self.account, self.originals, self.folders = job, account, originals, folders
        self.choices = ChoicesFile(job.top)
        self.songs = [SongPlan(audio=job.audio) for _ in originals]
        self.space: Space | None = None
        self.warnings: list[str] = []
        given = job.options.stand_ins.instrument
        if not (job.audio or given or self.choices.rules or search.samples or job.plugins):
            return
        self.profiles = self._read_songs(workers)
        self._choose_sounds()
        finder = SampleFinder(
            search.samples,
            Path(job.plugins.name) if job.plugins else None,
            job.top,
            job.options.reading.encoding,
        )
        for plan, profile in zip(self.songs, self.profiles, strict=True):
            plan.sample_places = finder.places(profile) if profile else {}
        if job.audio and job.newest_only:
            self._leave_older_versions_silent()
        if job.audio:
            self.space = self._estimate()

    def _read_songs(self, workers: int | None) -> list[Profile | None]:
        """The profile of each original, from its ledger where that still fits."""
        profiles = [self._stored_profile(each) for each in self.originals]
        unknown = [at for at, each in enumerate(self.originals) if each.content and not profiles[at]]
        results = in_parallel(
            partial(_profile, replace(self.job, on_step=None)),
            [self.originals[at] for at in unknown],
            [self.folders[at] for at in unknown],
            workers if len(unknown) >= _SONGS_PER_READER else 1,
            _SONGS_PER_READER,
        )
        for done, (at, profile) in enumerate(zip(unknown, results, strict=True), 1):
            profiles[at] = profile
            if self.job.on_step:
                self.job.on_step("Reading the songs", done, len(unknown))
        return profiles

    def _stored_profile(self, original: Original) -> Profile | None:
        song = self.account.songs.get(original.content)
        is_current = song and song.ledger.read_with == self.job.for_song(original.content).reading
        return song.ledger.profile if song and is_current else None

    def _choose_sounds(self) -> None:
        here = {
            self._name(folder): profile.parts
            for folder, profile in zip(self.folders, self.profiles, strict=True)
            if profile
        }
        earlier = {
            self._name(song.folder): song.ledger.profile.parts
            for song in self.account.songs.values()
            if song.ledger.profile
        }
        matcher = Matcher(earlier | here)
        for rule in self.choices.rules:
            if not matcher.songs_of(rule):
                self.warnings.append(f"{self.choices.path}: the choice {rule} matches no song")
        for key, sound in (self.job.options.stand_ins.instrument or {}).items():
            rules = matcher.rules_for(key, sound, here)
            for rule in rules:
                self.choices.choose(rule)
            given = Rule("", f"{key:02X}" if isinstance(key, int) else key, str(sound))
            if not rules:
                self.warnings.append(f"the choice {given} matches no song, and is not kept")
            elif not rules[0].song:
                self._say_where_it_is_not_applied(rules[0], matcher, here.keys())
        rules = self.choices.rules
        for plan, folder in zip(self.songs, self.folders, strict=True):
            if self._name(folder) in here:
                plan.sounds = matcher.sounds(rules, self._name(folder))

    def _say_where_it_is_not_applied(
        self, rule: Rule, matcher: Matcher, in_this_run: Collection[str]
    ) -> None:
        if winners := matcher.overriding(rule, self.choices.rules):
            more = f" and {len(winners) - 1} more" if winners[1:] else ""
            self.warnings.append(
                f"the choice {rule} gives way to {winners[0]}{more}; delete that in {self.choices.path}"
            )
        if absent := set(matcher.songs_of(rule)).difference(in_this_run):
            self.warnings.append(
                f"the choice {rule} also holds in {counted(len(absent), 'song')} of earlier rescues; "
                "rescue those again to apply it"
            )

    def _leave_older_versions_silent(self) -> None:
        versions = {each.content: each for each in self.account.versions()}
        for original, profile in zip(self.originals, self.profiles, strict=True):
            known = versions.get(original.content)
            dates = [*(each.modified() for each in original.files), known and known.date]
            date = min((each for each in dates if each is not None), default=None)
            versions[original.content] = Version(original.content, original.names[0], date, profile)
        newest = {family[-1].content for family in families(versions.values())}
        for plan, original in zip(self.songs, self.originals, strict=True):
            plan.audio = original.content in newest

    def _estimate(self) -> Space:
        songs = []
        for original, plan, profile, folder in zip(
            self.originals, self.songs, self.profiles, self.folders, strict=True
        ):
            if profile:
                earlier = self.account.songs.get(original.content)
                job = self.job.for_song(original.content, plan)
                songs.append(SongToMake(job, profile, folder, earlier.ledger if earlier else None))
        return estimate(self.job.top, songs)

    def _name(self, folder: Path) -> str:
        return folder.relative_to(self.job.top).as_posix()


def _profile(job: RescueJob, original: Original, folder: Path) -> Profile | None:
    try:
        with collector_paused():
            return profile_of(open_song(original.files[0].source(), job.for_song(original.content).options))
    except Exception:  # the song fails in its turn, and says why then
        return None
