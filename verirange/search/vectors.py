"""Vectors and matrices in floats, for many items at once. The items lie along the last axis."""

import numpy as np

from verirange.base.arrays import Array, Floats, Ints

_TINY = 1e-150


def lengths_of(vectors: Floats | Ints) -> Floats:
    """Along the first axis."""
    return np.asarray(np.sqrt(np.square(vectors, dtype=np.float64).sum(axis=0)))


def unit(vectors: Floats | Ints) -> Floats:
    """Of length 1, or 0."""
    return np.asarray(vectors / np.maximum(lengths_of(vectors), _TINY))


def square_to(ways: Floats) -> Floats:
    """(r - 1, r, n): directions square to each way and to each other, by a reflection."""
    axes = np.eye(len(ways))[..., None]
    mirrors = unit(ways + axes[0] * np.where(ways[0] < 0, -1, 1))
    return np.asarray((axes - 2 * mirrors * mirrors[:, None])[1:])


def put(tables: tuple[Array, ...], rows: Ints, parts: tuple[Array, ...]) -> None:
    """Overwrite some items of a table that is still being made."""
    for table, part in zip(tables, parts, strict=True):
        table[..., rows] = part
