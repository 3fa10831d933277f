"""Which names a problem may use, and when two names are the same."""

import re
from unicodedata import normalize

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import quoted

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = re.compile(rf"[^\W\d{SUPERSCRIPTS}](?:[^\W{SUPERSCRIPTS}]++|[\u0300-\u036f])*+")
PI = ("pi", "π")
_RESERVED = (
    *("sqrt", "exp", "log", "abs", "min", "max"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
)
"""Other functions may share their names with values, as they do in stored files and certificates.

A call always has its bracket, so the two cannot be confused.
"""


def canonical(name: str) -> str:
    """One spelling for look-alikes, such as the micro sign and mu, or x₁ and x1."""
    return normalize("NFKC", name[: quotas.NAME_LENGTH + 1])


def check_label(name: object) -> str:
    """The name of an output or a constraint, which may be any short printable text."""
    if not isinstance(name, str):
        raise InputError(f"a name must be a string, not {quoted(name)}")
    if len(name) > quotas.NAME_LENGTH:
        raise InputError(f"a name may have at most {quotas.NAME_LENGTH} characters")
    if not name or not name.isprintable() or name != name.strip():
        raise InputError(
            f"{quoted(name)} cannot be a name: use printable text with no space at either end"
        )
    return str(name)


def check_name(name: object) -> str:
    """A name that formulas can refer to."""
    label = check_label(name)
    key = canonical(label)
    if not (NAME.fullmatch(label) and key.isidentifier()):
        raise InputError(
            f"{quoted(label)} cannot be a name: use letters, digits and _, and no digit first"
        )
    if key in _RESERVED or key in (*PI, "inf", "nan"):
        kind = "function" if key in _RESERVED else "constant"
        raise InputError(f"{label!r} would hide the built-in {kind}; choose another name")
    return label


def is_name(text: str) -> bool:
    """Whether formulas can refer to it."""
    try:
        return bool(check_name(text))
    except InputError:
        return False
