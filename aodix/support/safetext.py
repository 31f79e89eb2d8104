"""Keeps names from a file as plain text, wherever they end up."""

import re

# Controls, line separators, direction overrides, and what XML and UTF-8 cannot hold.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def for_terminal(text: str) -> str:
    return UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def for_document(text: str) -> str:
    return UNSAFE.sub(" ", text)
