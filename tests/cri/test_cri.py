import array
import hashlib
import io
import json
import struct
import sys
import wave
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import aodix
from aodix import cri
from aodix.cri import adpcm, kernel
from tests.helpers.songs import CHIME, corpus, need

CHIME_BYTES = CHIME.read_bytes()
KEY = (0x4A21, 0x5C35, 0x61D3)


def patched(offset, data, original=CHIME_BYTES):
    return original[:offset] + data + original[offset + len(data) :]


def pcm(data, key=None):
    return b"".join(cri.load(data).blocks(key))


def wav(data, **options):
    stream = io.BytesIO()
    report = cri.load(data).save_wav(stream, **options)
    with wave.open(io.BytesIO(stream.getvalue())) as decoded:
        return decoded.readframes(decoded.getnframes()), stream.getvalue(), report


def encrypted():
    data, running = bytearray(patched(0x13, b"\x08")), KEY[0]
    for at in range(64, len(data) - 18, 18):
        data[at : at + 2] = (int.from_bytes(data[at : at + 2], "big") ^ running).to_bytes(2, "big")
        running = (running * KEY[1] + KEY[2]) % 32768
    return bytes(data)


@pytest.mark.parametrize(
    ("rate", "expected"), [(22050, (6569, -2634)), (44100, (7334, -3283)), (48000, (7400, -3342))]
)
def test_coefficients(rate, expected):
    assert adpcm.coefficients(500, rate) == expected


def test_the_sample_decodes_to_its_chord_with_its_loop_marked():
    frames, whole, _ = wav(CHIME_BYTES)
    samples = array.array("h", frames)
    assert len(samples) == 22_048
    assert samples[5] == pytest.approx(6000 * (0.587 + 0.808 + 0.950), rel=0.03)
    assert struct.unpack_from("<II", whole, whole.index(b"smpl") + 8 + 44) == (11_040, 22_047)


def test_loops_repeat_exactly_and_fade_to_silence():
    data = patched(0x28, struct.pack(">I", 1001), patched(0x30, struct.pack(">I", 2010)))  # inside frames
    once = pcm(data)
    frames, whole, _ = wav(data, loops=3, fade_seconds=0.2)
    assert frames[: -2 * 4410] == once[:2002] + once[2002:4020] * 3
    fade, loop = array.array("h", frames[-2 * 4410 :]), array.array("h", once[2002:4020])
    assert (fade[2205], fade[-1]) == (pytest.approx(loop[2205 % 1009] / 2, abs=3), 0)
    assert b"smpl" not in whole[:200]


def test_a_key_is_needed_and_checked():
    assert pcm(encrypted(), KEY) == pcm(CHIME_BYTES)
    with pytest.raises(aodix.FormatError, match="--key"):
        pcm(encrypted())
    with pytest.raises(aodix.FormatError, match="key is wrong"):
        pcm(encrypted(), (KEY[0] + 1, *KEY[1:]))


@pytest.mark.parametrize("text", ["0x4A21,0x5c35,0X61D3", "18977, 23605, 25043", "4A21,5C35,61D3"])
def test_keys_as_people_type_them(text):
    assert cri.Key.parse(text) == KEY


@pytest.mark.parametrize("count", [0, 22_048 + 33, 50_000_000])
def test_a_wrong_sample_count_still_gives_every_frame(count):
    frames, _, report = wav(patched(12, struct.pack(">I", count)))
    assert frames == pcm(CHIME_BYTES)
    assert "but 22,048 are there" in report.warnings[0]


@pytest.mark.parametrize(("name", "onset"), [("syn_ahx10.ahx", 482), ("syn_ahx11.ahx", 961)])
def test_cri_ahx_keeps_the_decoders_delay(name, onset):
    """The onsets are those that cricodecs 1.2.0 decodes."""
    samples = array.array("h", wav(corpus(f"cri/{name}"))[0])
    assert next(index for index, sample in enumerate(samples) if abs(sample) > 1000) == onset


def test_a_cut_file_gives_what_is_intact():
    frames, _, report = wav(CHIME_BYTES[: 64 + 18 * 100 + 7])
    assert frames == pcm(CHIME_BYTES)[: 100 * 64]
    assert "3,200 of 22,048 samples" in report.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (patched(12, struct.pack(">I", 2**32 - 1)), "offset 0xC: impossible sample count"),
        (patched(12, struct.pack(">I", 900_000_000))[:-100], "--max-audio-minutes"),
        (patched(7, b"\x09"), "offset 0x7: impossible channels"),
        (patched(4, b"\x04"), "impossible scale"),
        (CHIME_BYTES[:70], "before any audio"),
        (b"4XDA" + bytes(99), "an Aodix project"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, message):
    with pytest.raises(aodix.AodixError, match=message):
        wav(data)


@given(
    st.data(),
    st.integers(1, 8),
    st.sampled_from([2, 3, 4]),
    st.booleans(),
    st.sampled_from([0, 0, 0x6000, 0x1000]),
)
def test_both_kernels_agree(data, channels, encoding, separately, mask):
    need(adpcm.decode is not kernel.decode, "the compiled kernel")
    scales = st.sampled_from([b"\0\3", b"\0\x0c", b"\x80\x01", b"\x7f\xff"]) | st.binary(
        min_size=2, max_size=2
    )
    frames = b"".join(
        data.draw(scales) + data.draw(st.binary(min_size=16, max_size=16)) for _ in range(2 * channels)
    )
    settings = kernel.Settings(channels, encoding, separately, 7334, -3283, mask, 0xFFFF, 3)
    states = [array.array("i", [-32768, 32767] * channels + [5]) for _ in range(2)]
    assert adpcm.decode(frames, states[0], settings) == kernel.decode(frames, states[1], settings)


def test_without_a_compiler_the_corpus_decodes_the_same(monkeypatch):
    monkeypatch.setattr(adpcm, "decode", kernel.decode)
    expected = json.loads(corpus("cri/expected.json").read_text())
    cases = {
        name: facts
        for name, facts in expected.items()
        if facts["pcm_sha256"] and facts["file_size"] < 200_000
    }
    assert len(cases) == 11
    for name, facts in cases.items():
        digest = hashlib.sha256(pcm(corpus(f"cri/{name}"), facts["key"])).hexdigest()
        assert digest == facts.get("intact_pcm_sha256", facts["pcm_sha256"]), name


@pytest.mark.parametrize(("name", "count"), [("syn_ahx10.ahx", 22_050), ("syn_ahx11.ahx", 11_025)])
def test_cri_ahx_decodes_to_a_tone(name, count):
    samples = array.array("h", wav(corpus(f"cri/{name}"))[0])
    steps = [abs(after - before) for before, after in pairwise(samples[2000:9000])]
    assert len(samples) == count
    assert max(samples) > 10_000 and max(steps) < max(samples) / 2  # loud, and smooth across frames


def test_cri_ahx_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(aodix.AodixError, match="cri-ahx extra"):
        wav(corpus("cri/syn_ahx10.ahx"))


@pytest.mark.parametrize("zeros", [700, 2 << 20])
def test_cri_ahx_from_a_disc_is_whole_with_zeros_after_it(zeros):
    data = corpus("cri/syn_ahx11.ahx").read_bytes()
    frames, _, report = wav(data + bytes(zeros))
    assert frames == wav(data)[0] and not report.warnings
