"""For each cube of a lattice, a plane that has the cube's share of some parts below it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, radii, ramps, spans, take
from verirange.report.meshes.parts import Parts

_CHUNK = 2**16  # pairs of a part and a cube at a time
_FULL = 0.9999  # of a cube: if parts fill this much, all of it counts as theirs
_SMOOTHING = (1, 3, 1)  # the weights of a cube's neighbours across a slope


class Planes(NamedTuple):
    """Within each cube, every point z of a part has normal·(z - corner) ≤ offset."""

    normals: Floats
    """(*shape, 3), of length at most 1."""
    offsets: Floats
    """-inf where no part meets the cube, and inf where it is full."""

    def heights(self, cubes: tuple[Ints | slice, ...], places: Ints) -> Floats:
        """How far above these cubes' planes are some places, given from their corners."""
        above: Floats = (self.normals[cubes] * places).sum(axis=-1) - self.offsets[cubes]
        return above


def planes_over(parts: Parts, shape: tuple[int, ...]) -> Planes:
    """Any normal would be sound. The slope of the cubes' filling gives one that loses little."""
    filling = np.zeros(shape).ravel()
    for cubes, shares in _shares(parts, shape, np.ones(filling.shape, dtype=bool)):
        np.add.at(filling, cubes, _volumes(shares))
    normals = _falling(filling.reshape(shape).clip(0, 1))
    offsets = np.where(filling < _FULL, -np.inf, np.inf)
    for cubes, shares in _shares(parts, shape, filling < _FULL):
        np.maximum.at(offsets, cubes, _furthest(shares, normals.reshape(-1, 3)[cubes]))
    return Planes(normals, offsets.reshape(shape))


def _shares(parts: Parts, shape: tuple[int, ...], wanted: Bools) -> Iterator[tuple[Ints, Parts]]:
    """The number of each wanted cube that a part meets, and its share, seen from the corner."""
    ends = np.floor(parts.boxes.clip(-1, np.array(shape)[:, None])).astype(np.int64)
    first = np.maximum(ends[..., 0], 0)
    counts = np.maximum(np.minimum(ends[..., 1] + 1, shape) - first, 0)
    sizes = counts.prod(axis=1)
    starts = np.unique(np.cumsum(sizes) // _CHUNK, return_index=True)[1]
    for start, stop in pairwise([*starts, len(sizes)]):
        owners = np.repeat(np.arange(start, stop), sizes[start:stop])
        rest, corners = ramps(sizes[start:stop]), first[owners]
        for axis in range(3):
            rest, step = np.divmod(rest, counts[owners, axis])
            corners[:, axis] += step
        cubes = np.ravel_multi_index(tuple(corners.T), shape)
        chosen = wanted[cubes]
        (boxes, normals, slabs), corners = take(parts, owners[chosen]), corners[chosen]
        boxes = (boxes - corners[..., None]).clip(0, 1)
        yield cubes[chosen], Parts(boxes, normals, slabs - _dot(normals, corners)[:, None])


def _dot(one: Floats, other: Floats | Ints) -> Floats:
    products: Floats = np.einsum("ij,ij->i", one, other)
    return products


def _heights(boxes: Floats, normals: Floats) -> Floats:
    """(n, 2): the least and the most of n·z over each box."""
    middle, reach = _dot(normals, centres(boxes)), _dot(abs(normals), radii(boxes))
    return spans(middle - reach, middle + reach)


def _volumes(parts: Parts) -> Floats:
    """Roughly: as if each box were spread evenly over its heights."""
    bottom, top = _heights(parts.boxes, parts.normals).T
    held = np.minimum(parts.slabs[:, 1], top) - np.maximum(parts.slabs[:, 0], bottom)
    share = np.divide(held, top - bottom, out=(held >= 0) * 1.0, where=top > bottom)
    volumes: Floats = (2 * radii(parts.boxes)).prod(axis=1) * share.clip(0, 1)
    return volumes


def _falling(filling: Floats) -> Floats:
    """The unit vector along which the filling falls at each cube, or 0."""
    slopes = []
    for axis in range(3):
        slope = np.pad(filling, 1, "edge")
        for other, count in enumerate(filling.shape):
            weights = (1, 0, -1) if other == axis else _SMOOTHING
            shifts = (slope[(slice(None),) * other + (slice(k, k + count),)] for k in range(3))
            slope = np.asarray(sum(map(np.multiply, weights, shifts)))
        slopes.append(slope)
    vectors = np.stack(slopes, axis=-1)
    units: Floats = vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
    return units


def _furthest(parts: Parts, directions: Floats) -> Floats:
    """At least the most of m·z over each part, and -inf for an empty one.

    For any λ, m·z = λ(n·z) + (m - λn)·z. The best λ is 0, or cancels one entry of m.
    """
    boxes, normals, slabs = parts
    bottom, top = _heights(boxes, normals).T
    least, most = np.maximum(slabs[:, 0], bottom), np.minimum(slabs[:, 1], top)
    best = _heights(boxes, directions)[:, 1]
    for m, n in zip(directions.T, normals.T, strict=True):
        factors = m / np.where(n == 0, np.inf, n)
        rest = _heights(boxes, directions - factors[:, None] * normals)[:, 1]
        best = np.minimum(best, np.maximum(factors * least, factors * most) + rest)
    return np.where(least <= most, best, -np.inf)
