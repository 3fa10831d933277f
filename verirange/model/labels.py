"""A name as it is shown. Whoever wrote a problem chose its names, and they may be any text.

Shown through here, a name cannot pass for the words around it, and hides nothing.
"""

import re
from functools import lru_cache
from unicodedata import bidirectional, category

_REMEMBERED = 2**12  # a proof tree shows the same few names at every node
_PHRASE_LENGTH = 40
_PHRASE_WORDS = 5
_UNIT_SIGNS = "°·×±‰€£¥"
_LEFT_TO_RIGHT = "\u200e"  # keeps the numbers after a Hebrew or Arabic name in their order

_DECEPTIVE = re.compile(
    "[\u115f\u1160\u3164\uffa0]"  # letters that are blank
    "|[\u034f\u17b4\u17b5\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]"  # marks that are unseen
    "|[\u0334-\u0338]"  # marks that strike through
    "|[\u02b9-\u02bf\u02c8\u02ca\u02cb\u02ee\u0374\ua78b\ua78c]"  # letters like quotation marks
)
_SENTENCE_SIGNS = re.compile(r"""[.,:;!?] |[=<>'"`\\]|  """)
_LONG_BLANK = re.compile(" {4,}")


@lru_cache(_REMEMBERED)
def label(name: str) -> str:
    """For use within a line: an identifier as it is, and anything else in quotes.

    In the quotes, signs are escaped, and spaces are made visible unless it is a short phrase.
    """
    if name.isidentifier() and _is_legible(name):
        text = name
    elif _is_phrase(name):
        text = f"'{name}'"
    else:
        escaped = "".join(map(_escaped, name)).replace(" {", r" \{")
        counted = _LONG_BLANK.sub(lambda blank: f" {{{len(blank[0])}}}", escaped)
        text = f"'{counted.replace(' ', '␣')}'"
    turns = any(bidirectional(char) in ("R", "AL", "AN") for char in name)
    return text + _LEFT_TO_RIGHT * turns


def heading(name: str) -> str:
    """For a name that stands alone, as on an axis. There a word or a phrase needs no quotes."""
    word = _is_legible(name) and not re.search("[ =<>]", name)
    return name if word or _is_phrase(name) else label(name)


def _is_phrase(name: str) -> bool:
    """Such as "flow (l/s)"."""
    short = len(name) <= _PHRASE_LENGTH and name.count(" ") < _PHRASE_WORDS
    return short and _is_legible(name) and not _SENTENCE_SIGNS.search(name)


def _is_legible(text: str) -> bool:
    return all(map(_is_plain, text))


def _is_plain(char: str) -> bool:
    """Whether it is printable ASCII, a sign of a unit, or part of a word in any script."""
    if " " <= char <= "~" or char in _UNIT_SIGNS:
        return True
    return category(char)[0] in "LMN" and not _DECEPTIVE.match(char)


def _escaped(char: str) -> str:
    if char in "'\\":
        return f"\\{char}"
    return char if _is_plain(char) else ascii(char)[1:-1]
