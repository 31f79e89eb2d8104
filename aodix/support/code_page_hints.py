"""Notices names that were written in another code page than they are read in.

Each page's reading gets a cost for how unlike words it is. Detection libraries need whole sentences.
"""

import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise

from aodix.support.codepages import decode
from aodix.support.messages import Message, Remedy

# For each page, the letters beyond ASCII of its languages; for other scripts, only the commonest.
_LATIN = {
    "cp1252": ("áéíóúñü", "àâçéèêëîïôùûœ", "äöüß", "åäöæøé", "áâãàçéêíóôõú", "àèéìòù", "áéíóúýðþæö"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşü",),
}
_OTHER_SCRIPTS = {
    "cp1251": "оеаинтсрвлкмдпубыя",
    "cp1253": "αοειτνσρκπμυλάέίόηςή",
    "cp1255": "יוהלארתבמשנםפ",
    "cp1256": "اليمونرتبعدسة",
}
# The bytes that start a common character in the double-byte pages.
_CAPITAL_IN_WORD, _SIGN_AT_LETTER, _MIXED_ALPHABETS, _TWO_ACCENTS = 3, 3, 4, 1
_LETTER_COSTS = {"cp1252": 2.5, "cp1251": 2.5}  # the two commonest pages win a tie
_COMMON_LEADS = {
    "cp932": range(0x82, 0x99),
    "cp949": range(0xB0, 0xC9),
    "gbk": range(0xB0, 0xD8),
    "cp950": range(0xA4, 0xC7),
}
_WITHIN_WORDS = "’´·–—…°ºª×"
_AROUND_WORDS = "«»¿¡‘’´“”„…–—°\xa0"
_MARGIN = 4.5
_MOST_NAMES = 300


def advice_for_reading(stored_names: Iterable[bytes], read_as: str | None = None) -> str | None:
    """What to tell the user, if the names read far better in another code page."""
    foreign = dict.fromkeys(name.partition(b"\0")[0][:260] for name in stored_names if not name.isascii())
    names = [name for name in foreign if not _is_utf8(name)][:_MOST_NAMES]
    if not names:
        return None
    read_as = read_as or "cp1252"
    pages = [*_LATIN, *_OTHER_SCRIPTS, *_COMMON_LEADS]
    costs = {page: sum(_cost(decode(name, page), page) for name in names) for page in pages}
    best = min(pages, key=costs.__getitem__)
    if read_as not in costs or costs[best] > min(costs[read_as] - _MARGIN, 0.85 * costs[read_as]):
        return None
    example = max(names, key=lambda name: sum(byte > 127 for byte in name))
    reading = f'reads "{decode(example, read_as)}" as "{decode(example, best)}"'
    return Message(
        f"its names look like another code page: try --encoding {best}, which {reading}",
        f"its names look like another code page, which {reading}",
        remedy=Remedy.CHOOSE_CODE_PAGE,
        value=best,
    )


def _is_utf8(name: bytes) -> bool:
    return name.decode("utf-8", "ignore").encode() == name


def _cost(text: str, page: str) -> float:
    text = re.sub(r"([^\ufffd])\1+", r"\1", text)  # a repeated sign is an ornament
    if page in _LATIN:
        text = re.sub("[ºª]", "°", text)  # letters only to Unicode
    cost = sum(_character_cost(char, page) for char in text if not char.isascii())
    pairs = (pair for pair in pairwise(text) if not "".join(pair).isascii())
    cost += sum(_pair_cost(left, right, page) for left, right in pairs)
    for left, sign, right in zip(text, text[1:], text[2:], strict=False):
        if (
            left.isalpha()
            and right.isalpha()
            and not (sign.isascii() or sign.isalpha() or sign in _WITHIN_WORDS)
        ):
            cost += 5
    return cost


def _pair_cost(left: str, right: str, page: str) -> float:
    """How unlike part of a word two neighbouring characters are. At least one of them is not ASCII."""
    cost = _CAPITAL_IN_WORD if left.islower() and right.isupper() else 0
    has_ascii = left.isascii() or right.isascii()
    if left.isalpha() != right.isalpha() and not has_ascii:
        if page not in _COMMON_LEADS and not {left, right} & set(_AROUND_WORDS):
            cost += _SIGN_AT_LETTER
    elif left.isalpha() and right.isalpha():
        if page not in _LATIN and has_ascii:
            cost += _MIXED_ALPHABETS
        elif page in _LATIN and not has_ascii:
            one_language = any(left.lower() in own and right.lower() in own for own in _LATIN[page])
            cost += _TWO_ACCENTS if one_language else _MIXED_ALPHABETS
    return cost


def _character_cost(char: str, page: str) -> float:
    if unicodedata.category(char) in ("Cc", "Co", "Cn") or char == "\ufffd":
        return 15
    if page in _COMMON_LEADS:
        data = char.encode(page, "replace")
        if len(data) == 1:  # half-width katakana
            return 4.5
        kana = page == "cp932" and data[0] in (0x81, 0x82, 0x83)
        # Hangul takes fewer of the same byte pairs than Chinese does, so it says more.
        common = 6.3 if "HANGUL" in unicodedata.name(char, "") else 6.8
        second_byte_fits = page in ("cp932", "cp950") or data[1] > 0xA0
        return 4 if kana else common if data[0] in _COMMON_LEADS[page] and second_byte_fits else 14
    if not char.isalpha():
        return 4
    if page in _LATIN:
        return _LETTER_COSTS.get(page, 2.8) if any(char.lower() in own for own in _LATIN[page]) else 6
    return _LETTER_COSTS.get(page, 2.7) if char.lower() in _OTHER_SCRIPTS[page] else 4
