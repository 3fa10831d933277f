"""The TOML of a problem file: tables of entries, each with its line and the text of its value.

tomllib would not do. It keeps no lines, takes many seconds over a large file, and refuses what
people type: Greek keys, curly quotes, and −π/2 with no quotes at all.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from attrs import define

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, caret, quoted
from verirange.files.reading import UNREADABLE

_SPACE = re.compile(r"(?:[^\S\n]++|[\u200b\ufeff])*+")
_BLANK = re.compile(r"(?:[\s\u200b\ufeff]++|#[^\n]*+)*+")
_BARE_KEY = re.compile(rf"[\w\u0300-\u036f{UNREADABLE}-]*+")
_BARE_VALUE = re.compile(r"[^\n#]*+")
_BARE_ITEM = re.compile(r"[^\n#,\]}]*+")
_QUOTES = tuple("\"'“”„«‘’")
_STRING = re.compile(
    r'"""\n?(?P<long>(?:[^"\\]++|\\[\s\S]|"(?!""))*+)"""'
    r"|'''\n?((?:[^']++|'(?!''))*+)'''"
    r'|"(?!"")(?P<short>(?:[^"\\\n]++|\\.)*+)"'
    r"|'(?!'')([^'\n]*+)'"
    r'|["“”„«]([^"“”»\n]++)["“”»]'
    r"|['‘’]([^'‘’\n]++)['‘’]"
)
_ESCAPE = re.compile(r"\\(?:[ \t]*+\n\s*+|u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}|.)")
_ESCAPED = dict(zip('btnfr"\\', '\b\t\n\f\r"\\', strict=True))
_ITEMS = 8  # more than any limits have, and enough to recognise decimal commas


class Entry(NamedTuple):
    table: str
    name: str
    value: str | tuple[str, ...]
    line: int


def read_tables(
    text: str, titles: Sequence[str], source: str, settings: Sequence[str] = ()
) -> list[Entry]:
    """The entries of tables with these titles, which may be written in any letter case.

    The `settings` may stand before all tables. Their table is "".
    """
    scanner = _Scanner(text, titles, [], set(), settings)
    try:
        scanner.document()
    except InputError as error:
        start = text.rfind("\n", 0, scanner.position) + 1
        mark = caret(text[start:].partition("\n")[0], scanner.position - start)
        raise InputError(f"{source}, line {scanner.line()}: {error}{mark}") from None
    return scanner.entries


def read_array(text: str) -> tuple[str, ...]:
    """The items of a text such as [0, atan2(1, 2)]."""
    scanner = _Scanner(text.strip(), (), [], set())
    with at(quoted(text)):
        scanner.expect("[", "write the limits as [lo, hi]")
        items = scanner.array()
        if scanner.position < len(scanner.text):
            raise InputError("nothing may follow the ]")
    return items


@define
class _Scanner:
    text: str
    titles: Sequence[str]
    entries: list[Entry]
    opened: set[str]
    settings: Sequence[str] = ()
    position: int = 0
    counted: tuple[int, int] = (0, 1)
    """An earlier position, and its line."""

    def document(self) -> None:
        table = None
        while self.skip(_BLANK) < len(self.text):
            if self.accept("["):
                table = self.open(self.title())
                self.expect("]", f"a table starts with [{table}] on a line of its own")
            elif self.text.startswith("```", self.position):
                raise InputError("this is a Markdown code fence; remove the line")
            elif table:
                self.entry(table, _BARE_VALUE)
            else:
                self.top_level_entry()
            self.skip(_SPACE)
            if self.text[self.position : self.position + 1] not in "#\n":
                raise InputError("the line should end here")

    def top_level_entry(self) -> None:
        """A setting; variables.a = [0, 1], or variables = {a = [0, 1]}."""
        start = self.position
        is_setting, self.position = self.key().casefold() in self.settings, start
        if is_setting:
            self.entry("", _BARE_VALUE)
            return
        table = self.title("this should be inside a table such as [variables]; there is no table")
        if self.accept("."):
            self.entry(table, _BARE_VALUE)
            return
        for sign in "={":
            self.expect(sign, f"a table starts with [{table}] on a line of its own")
        self.open(table)
        while not self.accept("}", _BLANK):
            self.entry(table, _BARE_ITEM)
            self.separator("}")

    def title(self, refusal: str = "unknown table") -> str:
        start = self.skip(_SPACE)
        written = self.key()
        if written.casefold() not in self.titles:
            self.position = start
            raise InputError(f"{refusal} {quoted(written)}; {advice(written, self.titles)}")
        return written.casefold()

    def open(self, table: str) -> str:
        if table in self.opened:
            raise InputError(f"the table [{table}] appears twice")
        self.opened.add(table)
        return table

    def entry(self, table: str, bare: re.Pattern[str]) -> None:
        if len(self.entries) == quotas.NODES:
            raise InputError(f"a problem may have at most {quotas.NODES:,} entries")
        line, name = self.line(), self.key()
        self.expect("=", "'=' should come here: an entry is name = value")
        if self.accept("{"):
            raise InputError("a value is a number, a formula or [lo, hi], not a table")
        most = quotas.OUTPUTS if table == "constraints" else _ITEMS
        value = self.array(most) if self.accept("[") else self.scalar(bare)
        self.entries.append(Entry(table, name, value, line))

    def array(self, most: int = _ITEMS) -> tuple[str, ...]:
        items: list[str] = []
        while not self.accept("]", _BLANK):
            if len(items) == most or self.text.startswith("[", self.position):
                raise InputError(
                    f"a list holds just two limits, [lo, hi], or up to {quotas.OUTPUTS} constraints"
                )
            items.append(self.scalar(_BARE_ITEM))
            self.separator("]")
        return tuple(items)

    def separator(self, closing: str) -> None:
        end = self.position
        if not self.accept(",", _BLANK) and not self.text.startswith(closing, self.position):
            self.position = end
            raise InputError(f"',' or '{closing}' should come here")

    def key(self) -> str:
        self.skip(_SPACE)
        if self.text.startswith(_QUOTES, self.position):
            return self.string()
        if not (key := self.take(_BARE_KEY)):
            raise InputError("a name should come here")
        return key

    def scalar(self, bare: re.Pattern[str]) -> str:
        if self.text.startswith(_QUOTES, self.position):
            return self.string()
        value = self.take(bare)
        for _ in range(_ITEMS):  # a comma inside a call does not end an item
            if value.count("(") <= value.count(")") or not self.accept(","):
                break
            value += "," + self.take(bare)
        if not value:
            raise InputError("a value should come here")
        return value.strip()

    def string(self) -> str:
        if not (match := _STRING.match(self.text, self.position)):
            raise InputError("this quotation mark is never closed")
        body = self.legible(match[match.lastindex or 0])
        text = _ESCAPE.sub(_unescaped, body) if match.lastgroup else body
        self.position = match.end()
        return text

    def take(self, pattern: re.Pattern[str]) -> str:
        start = self.position
        return self.legible(self.text[start : self.skip(pattern)], start)

    def legible(self, text: str, start: int | None = None) -> str:
        if UNREADABLE in text:
            self.position = self.text.index(UNREADABLE, self.position if start is None else start)
            raise InputError("this letter is in an unknown code page; save the file as UTF-8")
        return text

    def skip(self, pattern: re.Pattern[str]) -> int:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return self.position

    def accept(self, sign: str, space: re.Pattern[str] = _SPACE) -> bool:
        found = self.text.startswith(sign, self.skip(space))
        self.position += found
        return found

    def expect(self, sign: str, refusal: str) -> None:
        if not self.accept(sign):
            raise InputError(refusal)

    def line(self) -> int:
        position, line = self.counted
        self.counted = self.position, line + self.text.count("\n", position, self.position)
        return self.counted[1]


def _unescaped(match: re.Match[str]) -> str:
    escape = match[0][1:]
    if escape in _ESCAPED:
        return _ESCAPED[escape]
    if "\n" in escape:
        return ""
    if len(escape) == 1:
        raise InputError(f"this string has the unknown escape {quoted(match[0])}")
    return chr(int(escape[1:], 16))
