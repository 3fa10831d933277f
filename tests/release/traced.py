"""The problems and matrices of the stored certificates, as a Python program would give them."""

from fractions import Fraction

import numpy as np

import verirange as vr


def ring(r, t):
    return {"x": r * np.cos(t), "y": r * np.sin(t)}


def solid(a, b, c):
    return a, b + a**2 / 4, c + b / 2


def gain(x, y, w):
    return {"u": x + w**2, "v": y * (1 + w)}


def wave(x, w):
    return 2 * x**2 + np.sin(w) / 2


def functions(x, y):
    return {
        "circular": np.sin(x) + np.cos(y) * np.tan(x),
        "inverse": np.arcsin(x) - np.arccos(x) + np.arctan(y) + np.arctan2(y, x),
        "hyperbolic": np.sinh(x) + np.cosh(y) + np.tanh(x),
        "powers": np.exp(x) + np.log(y) + np.sqrt(y) + y**x + x**-2,
        "kinks": abs(-x) + np.minimum(x, y) + np.maximum(x, y) / 3,
    }


trace = vr.Problem.trace
UNIT = (0, 1)

SUBJECTS = {
    "ring": lambda: trace(ring, r=(1, 2), t=(-4, 4)),
    "solid": lambda: trace(solid, a=UNIT, b=UNIT, c=UNIT, outputs=["x", "y", "z"]),
    "gain": lambda: trace(gain, x=UNIT, y=UNIT, disturbances={"w": (0, 0.5)}),
    "wave": lambda: trace(wave, x=(-1, 1), disturbances={"w": (0, 6)}, outputs=["y"]),
    "vee": lambda: trace(lambda x, w: {"y": abs(x - w)}, x=(-2, 2), disturbances={"w": (-1, 1)}),
    "functions": lambda: trace(functions, variables={"x": (0.25, 0.5), "y": (1, "pi/2")}),
    "notch": lambda: trace(
        lambda x: {"y": np.sqrt(x)}, x=(-4, 9), constraints={"hole": lambda x: abs(x - 2.5) >= 1.5}
    ),
    "empty": lambda: trace(lambda x: {"y": x}, x=UNIT, constraints={"far": "x >= 2"}),
    "pole": lambda: trace(lambda x: {"y": 1 / x}, x=UNIT),
    "rows": lambda: [[(4, 5), 1, (-1, 1)], [2, (-1, 1), (-7, -6)]],
    "columns": lambda: [[4, 5], ["0.1", 6]],
    "scaled": lambda: [[1, (2, 3)], [("0.1", "0.2"), 1]],
    "turned": lambda: [[("0.9", "1.1"), 1, 0], [1, ("-1.1", "-0.9"), 0], [2, 2, (-1, 1)]],
    "singular": lambda: np.array([[1.0, 2.0], [2.0, 4.0]]),
    # Those of proofs/worked.
    "disc": lambda: trace(
        lambda x, y: 3 * x + 4 * y,
        x=(-1, 1),
        y=(-1, 1),
        constraints={"disc": lambda x, y: x**2 + y**2 <= 1},
    ),
    "matrix": lambda: [[("2", "3"), "4", ("-1", "1")], ["3", ("-5", "-4"), "0"]],
    "fold": lambda: trace(lambda x, y: {"u": x**2 + y / 2, "v": y}, x=(-1, 1), y=UNIT),
    "root": lambda: trace(
        lambda x: {"y": np.sqrt(x - 1)}, x=(-10, 10), constraints={"hole": "abs(x - 3.5) >= 1.5"}
    ),
    "shift": lambda: trace(
        lambda x, w: {"y": x + w}, x=(-1, 1), disturbances={"w": ("-0.1", Fraction(1, 10))}
    ),
}
"""By the name of the file that holds the same subject."""
