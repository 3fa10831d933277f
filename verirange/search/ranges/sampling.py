"""Points of walls, and points in tiles, from which the search learns where to work."""

from collections.abc import Callable

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, centres, radii, spans
from verirange.kernel.geometry.polytopes import Polytopes
from verirange.kernel.require import inside
from verirange.search.leaves import clipped
from verirange.search.points import finite, inverses
from verirange.search.ranges.walls import volumes

_FEWEST_SAMPLES, _MOST_SAMPLES = 4, 256  # of one polytope
_SAMPLES_EACH = 8  # on average
_LEAST_SAMPLES = 512  # in all
_OVERLAP = 0.85  # a tile is taken to hold only this much of each side, so that tiles overlap


def points_in(
    rng: np.random.Generator, polytopes: Polytopes, scale: Floats, frame: Floats
) -> tuple[Floats, Ints]:
    """Random points around the polytopes within a frame, more of larger ones, and whose each is.

    A point that falls outside its polytope is NaN.
    """
    r, (boxed, slanted) = len(scale), volumes(polytopes, scale, frame)
    sizes = finite(np.minimum(boxed, slanted))
    counts = finite(sizes / sizes.sum()) * max(_SAMPLES_EACH * len(sizes), _LEAST_SAMPLES)
    owners = np.repeat(
        np.arange(len(sizes)), counts.clip(_FEWEST_SAMPLES, _MOST_SAMPLES).astype(int)
    )
    (_, normals, offsets), boxes = polytopes, clipped(polytopes.boxes, frame)
    thin = (slanted < boxed)[:, None]
    sides = np.where(thin[..., None], inverses(normals[:, :r] * scale) * scale[:, None], np.eye(r))
    ends = np.where(thin[..., None], offsets[:, :r], boxes)
    middles, edges = (sides @ centres(ends)[..., None])[..., 0], sides * radii(ends)[:, None]
    steps = rng.uniform(-1, 1, (len(owners), r))
    points = middles[owners] + np.einsum("nij,nj->ni", edges[owners], steps)
    along = np.einsum("nij,nj->ni", normals[owners], points)
    in_slabs = inside(spans(along, along), offsets[owners])
    in_slabs[:, :r] |= thin[owners]  # by their making, whatever the rounding
    return np.where(in_slabs.all(axis=1, keepdims=True), points, np.nan), owners


def wanted_volume(
    rng: np.random.Generator,
    tiles: Polytopes,
    scale: Floats,
    frame: Floats,
    wanted: Callable[[Floats], Bools],
) -> float:
    """About how much of the tiles' union is wanted, in units of the scale."""
    if not len(tiles.boxes):
        return 0.0
    points, owners = points_in(rng, tiles, scale, frame)
    first = holders(tiles, points)
    counted = wanted(points) & ((first < 0) | (first >= owners))
    shares = np.bincount(owners, counted) / np.bincount(owners)
    return float(finite(np.minimum(*volumes(tiles, scale, frame))) @ shares)


def holders(tiles: Polytopes, points: Floats) -> Ints:
    """For each point, the first tile that holds it with room to spare, or -1."""
    order = np.argsort(points[:, 0], kind="stable")
    columns, found = np.ascontiguousarray(points[order].T), np.full(len(points), -1)
    starts, stops = np.searchsorted(columns[0], tiles.boxes[:, 0].T)
    middles, reach = centres(tiles.offsets), _OVERLAP * radii(tiles.offsets)
    for i in np.flatnonzero(starts < stops)[::-1].tolist():
        own = slice(starts[i], stops[i])
        away = abs(tiles.normals[i] @ columns[:, own] - middles[i, :, None])
        found[order[own][(away <= reach[i, :, None]).all(axis=0)]] = i
    return found
