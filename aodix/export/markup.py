"""Builds XML in which every name stays text."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from aodix.support.words import for_document

Value = str | int | float | bool


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return for_document(value) if isinstance(value, str) else repr(value)


def add(parent: Element, tag: str, /, **attributes: Value) -> Element:
    """Adds a child element and returns it. An underscore in an attribute's name stands for a hyphen."""
    return ElementTree.SubElement(parent, tag, {k.replace("_", "-"): _text(v) for k, v in attributes.items()})


def document(root: Element) -> bytes:
    """The bytes of an indented XML file, in UTF-8."""
    ElementTree.indent(root, " ")
    return (
        b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode").encode() + b"\n"
    )
