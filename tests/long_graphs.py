"""Small systems of many steps, for the tests of Taylor models and loops."""

from fractions import Fraction
from itertools import combinations

import numpy as np
from oracle import limits, values

import verirange as vr

SPRINGS = np.eye(4) + np.array([[0, 8, 0, 0], [-16, -1, 8, 0], [0, 0, 0, 8], [8, 0, -8, -1]]) / 32


def masses(steps, outputs=(0, 2), **options):
    """Two masses on springs, pushed at each step. Its numbers are exact in doubles."""

    def run(s, u):
        for push in u:
            s = SPRINGS @ s + np.array([0, 0, 0, 0.25]) * push
        return [s[i] for i in outputs]

    return vr.Problem.trace(run, s=[(-0.125, 0.125)] * 4, u=[(-0.25, 0.25)] * steps, **options)


def generators(problem):
    """Those of a linear problem's zonotope, in exact fractions, and its centre."""
    ends, r = limits(problem.inputs), len(problem.outputs)
    middle = [(lo + hi) / 2 for lo, hi in ends]
    centre = np.array(values(problem.graph, middle)[:r], dtype=object)
    moved = ([*middle[:j], hi, *middle[j + 1 :]] for j, (_, hi) in enumerate(ends))
    return np.array([values(problem.graph, x)[:r] for x in moved], dtype=object) - centre, centre


def zonotope_volume(vectors):
    def determinant(rows):
        if len(rows) == 1:
            return rows[0][0]
        minors = ([row[1:] for row in rows[:i] + rows[i + 1 :]] for i in range(len(rows)))
        return sum((-1) ** i * rows[i][0] * determinant(x) for i, x in enumerate(minors))

    r = vectors.shape[1]
    return 2**r * sum(abs(determinant(x)) for x in combinations(vectors.tolist(), r)) + Fraction()


def rk4(rate, s, h):
    a = rate(s)
    b = rate(s + h / 2 * a)
    c = rate(s + h / 2 * b)
    return s + h / 6 * (a + 2 * b + 2 * c + rate(s + h * c))


def oscillator(steps):
    """Van der Pol's, with two variables."""

    def run(s):
        for _ in range(steps):
            s = rk4(lambda s: np.array([s[1], (1 - s[0] ** 2) * s[1] - s[0]]), s, 0.125)
        return s[0], s[1]

    return vr.Problem.trace(run, s=[(1.25, 1.5), (2, 2.25)])


def saturated(steps):
    """A cart under a feedback that saturates, with a load that it divides by."""

    def run(x, v, load, u):
        for push in u:
            x, v = x + v / 4, v + (np.clip(-x - 2 * v, -0.75, 0.75) + push) / load / 4
        return x, v

    limits = {"x": (0.75, 1), "v": (-0.125, 0.125), "load": (0.875, 1.125)}
    return vr.Problem.trace(run, u=[(-0.125, 0.125)] * steps, **limits)
