"""The tokens of a formula, with typographic signs read as the ASCII that they stand for."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.model.names import NAME, SUPERSCRIPTS

# One character for one, so that columns stay right.
_PLAIN = {chr(ord(c) + 0xFEE0): c for c in map(chr, range(ord("!"), ord("~")))} | {  # full width
    sign: plain
    for plain, signs in {
        "-": "−–—‐‑‒",
        "*": "×·⋅∙∗",
        "/": "÷∕⁄",
        "≤": "⩽≦",
        "≥": "⩾≧",
        " ": "\u200b\u2060\ufeff",
    }.items()
    for sign in signs
}
_LOWERED = str.maketrans(SUPERSCRIPTS + "⁺⁻", "0123456789+-")
_SYNONYMS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "&&": "&", "||": "|"}
_DIGITS = "[0-9]++(?:_[0-9]++)*+"
_TOKEN = re.compile(
    rf"""\s*+(?:
        (?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]++)?)
      | (?:(?:np|numpy|math|(?:scipy\.)?special)\.)?
        (?:(?P<call>{NAME.pattern})\s*+\(|(?P<name>{NAME.pattern}))
      | (?P<superscript>[⁺⁻]?[{SUPERSCRIPTS}]++)
      | (?P<sign>\*\*|//|&&|\|\||<>|[<>=!]=|=[<>]|.)
      | (?P<end>\Z)
    )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    """number, name, call (a name and its opening bracket), superscript, sign or end."""
    text: str
    position: int


def plain(text: str) -> str:
    """The text with − for -, × for * and the like undone."""
    if not text.isascii():
        for sign, replacement in _PLAIN.items():  # far faster than str.translate on long text
            text = text.replace(sign, replacement)
    return text


def tokens(formula: str) -> Iterator[Token]:
    """The tokens, of which the last is an `end`."""
    for match in _TOKEN.finditer(plain(formula)):
        kind = str(match.lastgroup)
        text = match[kind].translate(_LOWERED) if kind == "superscript" else match[kind]
        yield Token(kind, _SYNONYMS.get(text, text), match.start(kind))
        if kind == "end":
            return


def check_size(formulas: str) -> None:
    """Refuses text with too many operations by counting signs, which is faster than parsing."""
    text = plain(formulas).replace("**", "^")
    operators = sum(map(text.count, "+-*/^,<>≤≥" + SUPERSCRIPTS))
    if max(operators, text.count("(")) > quotas.NODES:
        raise InputError(f"a problem may have at most {quotas.NODES:,} operations")
