"""What exports and audio share: which instances sound, their General MIDI sounds, and SoundFonts."""
