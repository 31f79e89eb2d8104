"""Samples a plugin's saved sound, as a SoundFont and an SFZ instrument that outlive the plugin."""
