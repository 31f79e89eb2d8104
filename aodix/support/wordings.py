"""How each front words the remedies of messages: in terms of what its user can do there."""

from aodix.support.messages import Remedy, Wording

# A page that no rescue made may come from any front, and so names no flag and no button.
PAGE: Wording = {
    Remedy.REPAIR: "a rescue writes a repaired copy",
    Remedy.INCLUDE_MUTED: "to get those, make the page again with muted tracks included",
    Remedy.CHOOSE_PATTERN: "you can make the page of another pattern",
    Remedy.CHOOSE_SUBSONG: "you can make the page of each",
    Remedy.CHOOSE_CODE_PAGE: "make the page again with the code page {}",
}

_IN_ANY_RESCUE: Wording = {
    Remedy.REPAIR: "a repaired copy is in the song's folder, with (Enhanced) in its name",
    Remedy.CHOOSE_PATTERN: "a rescue has the other patterns as MIDI files",
    Remedy.GENERAL_MIDI: "the MIDI to listen to avoids that",
}

_FLAGS = {
    Remedy.GIVE_PLUGINS: "--plugins DIR",
    Remedy.MAKE_AUDIO: "--audio",
    Remedy.REMAKE_AUDIO: "--audio --audio-format {}",
    Remedy.LESS_AUDIO: "--audio-format flac or mp3, --no-stems or --newest-only, or on another drive",
    Remedy.CHOOSE_SOUND: '--instrument "{}=flute", or any other sound',
    Remedy.INCLUDE_MUTED: "--include-muted to get them",
    Remedy.CHOOSE_SUBSONG: "--subsong N, into another folder",
    Remedy.CHOOSE_CODE_PAGE: "--encoding {}",
    Remedy.LONGER_TAIL: "--tail SECONDS to let it ring longer",
    Remedy.NORMALIZE: "--normalize to turn it down",
    Remedy.NAME_32_BIT_HOST: "--host32 and a 32-bit Python under Wine",
    Remedy.RAISE_LIMIT: "a higher {}",
    Remedy.ONE_JOB: "--jobs 1",
}

RESCUE_COMMAND: Wording = {
    **{remedy: f"rescue again with {flags}" for remedy, flags in _FLAGS.items()},
    **_IN_ANY_RESCUE,
}

WINDOW: Wording = {
    **{remedy: f"only a terminal can help: aodix rescue with {flags}" for remedy, flags in _FLAGS.items()},
    **_IN_ANY_RESCUE,
    Remedy.GIVE_PLUGINS: "choose your plugin folder, and rescue again",
    Remedy.MAKE_AUDIO: "choose audio, and rescue again",
    Remedy.REMAKE_AUDIO: "choose the audio that made it (MP3 is A mix, WAV or FLAC is Everything), and rescue again",
    Remedy.LESS_AUDIO: "save on another drive, or choose less audio, or audio only for the newest versions",
    Remedy.CHOOSE_SOUND: "choose another for {} under Lost instruments",
    Remedy.INCLUDE_MUTED: "tick Include muted tracks, and rescue again",
    Remedy.NAME_32_BIT_HOST: "name a 32-bit Python under Wine in the variable AODIX_HOST32",
}

APP: Wording = {
    **_IN_ANY_RESCUE,
    Remedy.REPAIR: "Everything holds a repaired copy, as the project for Aodix Enhanced",
    Remedy.GIVE_PLUGINS: "the aodix program can use your plugin folder, which a browser cannot",
    Remedy.MAKE_AUDIO: "the aodix program can make audio, which a browser cannot",
    Remedy.CHOOSE_SOUND: "the aodix program lets you choose another",
    Remedy.INCLUDE_MUTED: "tick Include muted tracks to get them",
    Remedy.CHOOSE_PATTERN: "the Pattern menu has the others",
    Remedy.CHOOSE_SUBSONG: "the Subsong menu has them",
    Remedy.CHOOSE_CODE_PAGE: "choose that in the Code page menu",
    Remedy.GENERAL_MIDI: "General MIDI instruments avoids that",
    Remedy.RAISE_LIMIT: "the aodix program can raise that limit",
}
