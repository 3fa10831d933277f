"""Differential equations with solutions in closed form, as mpmath gives them to 200 bits."""

from typing import NamedTuple

import mpmath

from verirange import Problem

mp = mpmath.mp.clone()
mp.prec = 200


def equation(rates, horizon=1, tail="", **starts):
    """From rates with ; between them, and limits such as x="0, 1"."""
    lines = [f"horizon = {horizon}", "[states]", *(f"{x} = [{ends}]" for x, ends in starts.items())]
    pairs = zip(starts, rates.split(";"), strict=True)
    return Problem.parse("\n".join([*lines, "[rates]", *(f'{x} = "{r}"' for x, r in pairs), tail]))


class Solved(NamedTuple):
    """Its inputs are the starts, the time from 0 to 1, and any variable."""

    problem: Problem
    solution: object


def _solved(rates, solution, tail="", **starts):
    return Solved(equation(rates, "[0, 1]", tail, **starts), solution)


def _turned(x, y, angle):
    return x * mp.cos(angle) + y * mp.sin(angle), y * mp.cos(angle) - x * mp.sin(angle)


def _past_a_kink(x, t):
    """x′ = min(x, 1), from x > 0."""
    when = max(-mp.log(x), 0)
    return [x * mp.exp(t) if t <= when else max(x, 1) + t - when]


SOLVED = {
    "decay": _solved("-3*x", lambda x, t: [x * mp.exp(-3 * t)], x="1, 2"),
    "growth": _solved("2*x", lambda x, t: [x * mp.exp(2 * t)], x="-1, 1"),
    "square": _solved("x^2", lambda x, t: [x / (1 - x * t)], x="0.25, 0.5"),
    "falling square": _solved("-x^2", lambda x, t: [x / (1 + x * t)], x="0.5, 1"),
    "root": _solved("sqrt(x)", lambda x, t: [(mp.sqrt(x) + t / 2) ** 2], x="1, 2"),
    "forced": _solved("x*cos(3*t)", lambda x, t: [x * mp.exp(mp.sin(3 * t) / 3)], x="1, 1.5"),
    "kink": _solved("min(x, 1)", _past_a_kink, x="0.5, 0.75"),
    "rate": _solved(
        "-k*x", lambda x, t, k: [x * mp.exp(-k * t)], "[variables]\nk = [1, 1.5]", x="1, 1.25"
    ),
    "turn": _solved("2*y; -2*x", lambda x, y, t: _turned(x, y, 2 * t), x="0.5, 1", y="0, 0.25"),
    "twist": _solved(
        "y*(x^2 + y^2); -x*(x^2 + y^2)",
        lambda x, y, t: _turned(x, y, t * (x**2 + y**2)),
        x="0.875, 1",
        y="0, 0.125",
    ),
    "exchange": _solved(
        "-x^2; x^2",
        lambda x, y, t: [x / (1 + x * t), x + y - x / (1 + x * t)],
        x="0.5, 1",
        y="0, 0",
    ),
    "tiny": _solved(
        "-x^2*1e100", lambda x, t: [x / (1 + x * t * mp.mpf(10) ** 100)], x="0.5e-100, 1e-100"
    ),
    "huge": _solved("-x", lambda x, t: [x * mp.exp(-t)], x="1e200, 2e200"),
}
