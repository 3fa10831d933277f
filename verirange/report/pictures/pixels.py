"""Boxes as pixels. Areas are summed exactly, so boxes that share a face leave no seam."""

import math

import numpy as np

from verirange.base.arrays import Floats, centres, radii, spans

_CHUNK = 2**17  # boxes at a time, to bound the memory


def coverage(boxes: Floats, shape: tuple[int, ...]) -> Floats:
    """The share of each unit cube of a lattice that boxes (n, len(shape), 2) fill, at most 1."""
    padded = tuple(count + 2 for count in shape)
    changes = np.zeros(math.prod(padded))
    for start in range(0, len(boxes), _CHUNK):
        part = np.clip(boxes[start : start + _CHUNK], 0, np.array(shape)[:, None])
        index, weight = np.zeros((1, 1), dtype=np.int64), np.ones((1, 1))
        # Along an axis a box is a step up and a step down, each shared between two cubes.
        for axis, count in enumerate(padded):
            past, whole = np.modf(part[:, axis].T)
            places = np.concatenate([whole, whole + 1]).astype(np.int64)
            steps = np.concatenate([1 - past, past]) * [[1], [-1], [1], [-1]]
            index = (index[:, None] * count + places).reshape(-1, len(part))
            weight = (weight[:, None] * steps).reshape(-1, len(part))
        changes += np.bincount(index.ravel(), weight.ravel(), len(changes))
    total = changes.reshape(padded)
    for axis in range(len(shape)):
        total = total.cumsum(axis)
    return np.clip(total[tuple(map(slice, shape))], 0, 1)


def widened(boxes: Floats, least: float) -> Floats:
    """Each box, grown about its centre until no side is shorter than this."""
    middle, radius = centres(boxes), np.maximum(radii(boxes), least / 2)
    return spans(middle - radius, middle + radius)


def blurred(values: Floats, reach: int) -> Floats:
    """The mean over each entry's neighbours, up to `reach` away on every axis."""
    for axis, count in enumerate(values.shape):
        padded = np.pad(values, [(reach * (axis == k),) * 2 for k in range(values.ndim)], "edge")
        shifts = (
            padded[(slice(None),) * axis + (slice(k, k + count),)] for k in range(2 * reach + 1)
        )
        values = sum(shifts, np.zeros(values.shape)) / (2 * reach + 1)
    return values


def shares(
    inner: Floats, undecided: Floats, shape: tuple[int, ...], stroke: float
) -> tuple[Floats, Floats]:
    """How much of each pixel to paint as inner, and then how much of it as undecided.

    Nothing is drawn thinner than the stroke. Where the whole outer set is too thin to show both a
    body and its edges, it takes the colour of the greater part.
    """
    body, edge = coverage(inner, shape), coverage(undecided, shape)
    band = coverage(widened(undecided, stroke), shape)
    reach = math.ceil(2 * stroke)
    near_body, near_edge = blurred(body, reach), blurred(edge, reach)
    thin = blurred(np.where(near_body + near_edge > 0.9, 1.0, 0.0), 4 * reach) == 0
    strip = thin & (near_body > near_edge + 1e-9)
    if strip.any():
        body = np.where(strip, np.maximum(band, coverage(widened(inner, stroke), shape)), body)
    return body, np.where(strip, 0.0, band)
