"""One arm in the ways that people write it, and random arms of many joints."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

import verirange as vr

RIGHT = np.pi / 2
ROWS = [
    (0.05, RIGHT, 0.33),
    (0.33, 0, 0),
    (0.035, RIGHT, 0),
    (0, -RIGHT, 0.335),
    (0, RIGHT, 0),
    (0, 0, 0.08),
]
"""Denavit and Hartenberg's a, alpha and d."""
LIMITS = [(-2.9, 2.9), (-0.5, 2.3), (-1, 2.6), (-3.2, 3.2), (-2, 2), (-6, 6)]
X, Z = np.eye(3)[[0, 2]]


def link(c: Any, s: Any, a: float, alpha: float, d: float, digits: int = 20) -> list[list[Any]]:
    ca, sa = np.round([np.cos(alpha), np.sin(alpha)], digits).tolist()
    return [[c, -s * ca, s * sa, a * c], [s, c * ca, -c * sa, a * s], [0, sa, ca, d], [0, 0, 0, 1]]


def from_base(q: Any, rows: Any = ROWS, digits: int = 20) -> Any:
    links = (link(np.cos(t), np.sin(t), *row, digits) for t, row in zip(q, rows, strict=True))
    return reduce(np.matmul, map(np.array, links))[:3, 3]


def rodrigues(axis: Any, angle: Any) -> Any:
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + cross * np.sin(angle) + cross @ cross * (1 - np.cos(angle))


def by_rodrigues(q: Any) -> Any:
    frame, point = np.eye(3), np.zeros(3)
    for angle, (a, alpha, d) in zip(q, ROWS, strict=True):
        frame = frame @ rodrigues(Z, angle)
        point, frame = point + frame @ np.array([a, 0, d]), frame @ rodrigues(X, alpha)
    return point


def hamilton(p: Any, q: Any) -> Any:
    vector = p[0] * q[1:] + q[0] * p[1:] + np.cross(p[1:], q[1:])
    return np.array([p[0] * q[0] - p[1:] @ q[1:], *vector])


def by_quaternions(q: Any) -> Any:
    def turn(axis: Any, angle: Any) -> Any:
        return np.array([np.cos(angle / 2), *(axis * np.sin(angle / 2))])

    frame, point = np.array([1, 0, 0, 0]), np.zeros(3)
    for angle, (a, alpha, d) in zip(q, ROWS, strict=True):
        frame = hamilton(frame, turn(Z, angle))
        moved = hamilton(hamilton(frame, np.array([0, a, 0, d])), frame * [1, -1, -1, -1])
        point, frame = point + moved[1:], hamilton(frame, turn(X, alpha))
    return point


def by_sympy() -> vr.Problem:
    import sympy

    q = sympy.symbols("q1:7")
    pairs = zip(q, ROWS, strict=True)
    links = (sympy.Matrix(link(sympy.cos(t), sympy.sin(t), *row, 12)) for t, row in pairs)
    tip = sympy.expand(sympy.prod(links)[:3, 3])
    return vr.Problem.from_sympy(
        dict(zip("xyz", tip, strict=True)), dict(zip(q, LIMITS, strict=True))
    )


def textbook_ur5(q: Any) -> Any:
    (_, q2, q3, q4, q5), c1, s1 = q, np.cos(q[0]), np.sin(q[0])
    c, s = np.cos([q2, q2 + q3, q2 + q3 + q4]), np.sin([q2, q2 + q3, q2 + q3 + q4])
    r = -0.425 * c[0] - 0.39225 * c[1] + 0.09465 * s[2] - 0.0823 * np.sin(q5) * c[2]
    z = 0.089159 - 0.425 * s[0] - 0.39225 * s[1] - 0.09465 * c[2] - 0.0823 * np.sin(q5) * s[2]
    h = 0.10915 + 0.0823 * np.cos(q5)
    return r * c1 + h * s1, r * s1 - h * c1, z


def summed(q: Any) -> Any:
    angles, lengths = np.cumsum(q), np.array([1, 0.8, 0.6, 0.5, 0.4, 0.3])
    return lengths @ np.cos(angles), lengths @ np.sin(angles)


def random_arm(count: int, seed: int = 0) -> vr.Problem:
    """Multiplied from the base. Each joint has from a sixth of a turn to most of one."""
    rng = np.random.default_rng(seed)
    rows = rng.uniform([0.05, -np.pi, -0.2], [0.3, np.pi, 0.2], (count, 3)).tolist()
    limits = (rng.uniform(0.5, 2.5, (count, 2)) * [-1, 1]).tolist()
    return vr.Problem.trace(lambda q: from_base(q, rows), q=list(map(tuple, limits)))


WRITTEN: dict[str, Callable[[], vr.Problem]] = {
    "from the base": lambda: vr.Problem.trace(from_base, q=LIMITS),
    "Rodrigues": lambda: vr.Problem.trace(by_rodrigues, q=LIMITS),
    "quaternions": lambda: vr.Problem.trace(by_quaternions, q=LIMITS),
    "SymPy, expanded": by_sympy,
    "UR5, summed angles": lambda: vr.Problem.trace(textbook_ur5, q=[("-pi", "pi")] * 5),
    "planar, summed angles": lambda: vr.Problem.trace(summed, q=[(-1, 1)] * 6),
}
