"""NumPy's functions with several pieces, written with those that trace."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from verirange.base.errors import InputError
from verirange.readers.formulas.numerals import exact


def select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    if len(condlist) != len(choicelist):
        raise InputError("np.select needs as many choices as conditions")
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = np.where(condition, choice, default)
    return default


def piecewise(x: Any, condlist: Any, funclist: Sequence[Any], *args: Any, **options: Any) -> Any:
    """The last condition that holds decides. One more function is for where none does."""
    conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    choices = [f(x, *args, **options) if callable(f) else f for f in funclist]
    default = choices.pop() if len(choices) == len(conditions) + 1 else 0
    return select(conditions[::-1], choices[::-1], default)


def interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    """As a sum of ramps, so that it is seen to be continuous and has one kink for each knot."""
    if period is not None or np.asarray(xp).dtype.kind not in "iuf":
        raise InputError("np.interp is traced with plain numbers for xp, and no period")
    knots = np.array([exact(knot) for knot in xp], dtype=object)
    values = np.array([exact(y) if np.isscalar(y) else y for y in fp], dtype=object)
    if not 0 < len(knots) == len(values) or not (np.diff(knots) > 0).all():
        raise InputError("np.interp needs an xp that rises, and an fp of the same length")
    slopes = [Fraction(0), *(np.diff(values) / np.diff(knots)), Fraction(0)]
    found = values[0]
    for knot, before, after in zip(knots, slopes, slopes[1:], strict=False):
        found = found + np.maximum(np.subtract(x, knot), 0) * (after - before)
    if left is not None:
        found = np.where(np.less(x, knots[0]), left, found)
    return found if right is None else np.where(np.greater(x, knots[-1]), right, found)
