"""Formulas and limits for people. They read as in a problem file, but for long numbers."""

from collections.abc import Sequence
from decimal import ROUND_DOWN, Context
from fractions import Fraction

from verirange.floats import nearest
from verirange.model.graph import Graph
from verirange.model.labels import label
from verirange.model.problem import Span
from verirange.writers import formulas as exact
from verirange.writers.formulas import Binding, Text

_FRACTION_LENGTH = 16  # the longest fraction that is shown
_DECIMAL_LENGTH = 40
_LEADING_DIGITS = 17


def short_numeral(value: Fraction) -> Text:
    """Exact if that is short. Else a double reads float(0.1), and any other number 0.33333…"""
    text = exact.numeral(value)
    fraction = "/" in text.text
    if fraction and (double := nearest(value)) == value:
        return Text(f"float({double!r})")
    if len(text.text) <= (_FRACTION_LENGTH if fraction else _DECIMAL_LENGTH):
        return text
    leading = Context(prec=_LEADING_DIGITS, rounding=ROUND_DOWN).divide(*value.as_integer_ratio())
    digits, e, exponent = f"{leading:g}".replace("e+", "e").partition("e")
    return Text(f"{digits}…{e}{exponent}", Binding.SIGN if value < 0 else Binding.ATOM)


def formulas(
    graph: Graph, names: Sequence[str], *, doubles: bool = False
) -> tuple[tuple[tuple[str, str], ...], tuple[str, ...]]:
    """Definitions and each root's formula. With `doubles`, they are not for the parser."""
    return exact.formulas(graph, names, short_numeral if doubles else exact.numeral)


def constant_text(graph: Graph, *, doubles: bool = False) -> str:
    """A constant graph as a formula, followed by its definitions if it is large."""
    definitions, (text,) = formulas(graph, (), doubles=doubles)
    where = "; ".join(f"{name} = {formula}" for name, formula in definitions)
    return f"({text} where {where})" if where else text


def span_text(span: Span) -> str:
    """For example "x ∈ [-1, pi/2]", "x ∈ [0, inf]" or "y = 0.5"."""
    lo = constant_text(span.lo, doubles=True) if span.lo else "-inf"
    hi = constant_text(span.hi, doubles=True) if span.hi else "inf"
    name = label(span.name)
    return f"{name} = {lo}" if span.lo and span.lo == span.hi else f"{name} ∈ [{lo}, {hi}]"
