"""The elements of an XML text, with their lines. Nothing in it is expanded or fetched."""

import re
from collections.abc import Mapping
from typing import NamedTuple
from xml.parsers import expat

from verirange.base.errors import InputError

_LEVELS = 4  # a robot, its joints, their parts, and what strays into those
_DECLARATION = re.compile(r"<\?xml\s[^>]*+>")


class Element(NamedTuple):
    tag: str
    attributes: Mapping[str, str]
    line: int
    children: list["Element"]
    texts: list[str]
    """What stands between its tags, but for blanks."""


def read_markup(text: str, source: str) -> Element:
    """The top element, with a few levels below it. A prefix is part of a tag, and needs no URI."""
    parser = expat.ParserCreate()
    document = Element("", {}, 0, [], [])
    opened = [document]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, parser.CurrentLineNumber, [], [])
        if len(opened) <= _LEVELS:
            opened[-1].children.append(element)
        opened.append(element)

    def characters(text: str) -> None:
        if not text.isspace():
            opened[-1].texts.append(text)

    def doctype(_name: str, system: str | None, _public: str | None, subset: bool) -> None:
        if system is not None or subset:
            raise InputError(
                f"{source}, line {parser.CurrentLineNumber}: entities and external references are "
                "never expanded; remove the <!DOCTYPE …>, and write out what it defines"
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: opened.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(_undeclared(text), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{source}, line {error.lineno}: this is not valid XML: {cause}") from None
    return document.children[0]


def _undeclared(text: str) -> str:
    """Without <?xml …?>, which people put after a comment. The text is decoded already."""
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
