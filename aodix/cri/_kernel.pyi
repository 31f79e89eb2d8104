from array import array

from aodix.cri.kernel import Settings

def decode(data: bytes, state: array[int], settings: Settings, /) -> tuple[bytes, int]: ...
