"""CRI ADX and AHX game audio, which share only their suffix with Aodix projects.

audio = aodix.cri.load("bgm.adx")
audio.save_wav("bgm.wav")
"""

from aodix.cri.model import Audio, Key, Loop
from aodix.cri.reader import load

__all__ = ["Audio", "Key", "Loop", "load"]
