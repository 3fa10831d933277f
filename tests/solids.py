"""Ranges of three outputs, one for each way of proving them, with the sets that they stand for."""

from functools import cache

import numpy as np
from attrs import evolve
from explained import STORED, claim_by_stages

import verirange as vr

XYZ = ["x", "y", "z"]
DOUGHNUT = vr.Problem.trace(
    lambda r, t, h: (r * np.cos(t), r * np.sin(t), h), r=(1, 2), t=(0, 7), h=(0, 1), outputs=XYZ
)


def swept(a, b, c, u):
    return a + b / 2 + u, b, c + a / 4


SWEPT = vr.Problem.trace(swept, a=(0, 1), b=(0, 1), c=(0, 1), u=(0, 0.5), outputs=XYZ)
FAR_BOX = vr.Problem.trace(
    lambda a, b, c: (a + b / 2 + 5000, b / 2**30, c * 2**40),
    dict.fromkeys("abc", (0, 1)),
    outputs=XYZ,
)


def in_doughnut(x, y, z):
    return (x * x + y * y >= 1) & (x * x + y * y <= 4) & (z >= 0) & (z <= 1)


def in_swept(x, y, z):
    least = np.maximum(np.maximum(x - y / 2 - 0.5, 0), 4 * (z - 1))
    return (y >= 0) & (y <= 1) & (least <= np.minimum(np.minimum(x - y / 2, 1), 4 * z))


def in_unit_cube(*coordinates):
    return np.all([(x >= 0) & (x <= 1) for x in coordinates], axis=0)


def _by_stages():
    claim = evolve(claim_by_stages(SWEPT, share=0.03), inner_volume=0.0, outer_volume=np.inf)
    return vr.check(vr.Certificate(SWEPT, claim))


SOLIDS = {
    "cut cells": (lambda: vr.range_of(DOUGHNUT, 0.1), in_doughnut),
    "window": (
        lambda: vr.range_of(DOUGHNUT, 0.1, window={"x": ("0.1", 3), "z": (-1, "0.7")}),
        lambda x, y, z: in_doughnut(x, y, z) & (x >= 0.1) & (z <= 0.7),
    ),
    "stages": (_by_stages, in_swept),
    "version 1": (
        lambda: vr.check(STORED / "solid-range.cert"),
        lambda x, y, z: in_unit_cube(x, y - x * x / 4, z - (y - x * x / 4) / 2),
    ),
    "badly scaled": (
        lambda: vr.range_of(FAR_BOX, 0.1),
        lambda x, y, z: in_unit_cube(x - 5000 - y * 2**29, y * 2**30, z / 2**40),
    ),
}
"""How to get each, and whether a point is in the true range, within the window."""


@cache
def solid(name):
    return SOLIDS[name][0]()
