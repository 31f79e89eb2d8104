"""SoundFont 2 files: the sounds of stand-ins are read from one, and sessions and sampled instruments get their own."""
