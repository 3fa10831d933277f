"""The rough shape of a range, from samples: the frame in which it is round."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, centres
from verirange.floats import evaluate
from verirange.kernel.system import System
from verirange.search.models.ascent import Aims
from verirange.search.points import finite, room, scatter

_SAMPLES, _SPILL = 256, 1.0
_FLAT = 1e-7  # the thinnest frame, beside its length
_DEVIATIONS = 4  # in the size of a root


class Shape(NamedTuple):
    system: System
    inputs: Floats
    roots: Floats
    """Samples at which the roots are defined. The first is the domain's centre, if it is one."""
    sizes: Floats
    """How much each root varies."""
    frame: Floats
    """(r, r): times the outputs, it gives numbers that each vary by about 1, and independently."""

    @property
    def excess(self) -> Floats:
        """By how much each sample passes a constraint; below 0 if it meets them all."""
        scaled = (self.roots / self.sizes)[:, self.system.constraint_roots]
        return np.asarray(scaled.max(axis=1, initial=-1.0))

    @property
    def thinness(self) -> float:
        """About the range's least width, as a share of the outputs' own."""
        return float(1 / (abs(self.frame) @ self.sizes[: len(self.frame)]).max())

    def best_for(self, aims: Aims) -> Floats:
        """The sample of most merit, for each aim."""
        merits = [aims.merit(np.tile(roots, (len(aims.weights), 1))) for roots in self.roots]
        return np.asarray(self.inputs[np.argmax(merits, axis=0)])


def shape_of(rng: np.random.Generator, system: System) -> Shape | None:
    """None if no sample has values."""
    inputs = np.vstack([centres(room(system)), scatter(rng, system, _SAMPLES, _SPILL)])
    roots = evaluate(system.graph, inputs)
    if not (defined := np.isfinite(roots).all(axis=1)).any():
        return None
    inputs, roots = inputs[defined], roots[defined]
    spans = finite(np.ptp(roots, axis=0))
    spans = np.where(spans > 0, spans, 1.0)
    scaled = finite((roots - roots[0]) / spans)
    sizes = spans * np.maximum(_DEVIATIONS * scaled.std(axis=0), _FLAT)
    outputs = finite((roots - roots[0]) / sizes)[:, : system.outputs]
    frame = rounding((outputs - outputs.mean(axis=0)).T) * len(outputs) ** 0.5 / _DEVIATIONS
    return Shape(system, inputs, roots, sizes, finite(frame / sizes[: system.outputs]))


def rounding(generators: Floats) -> Floats:
    """For vectors (..., r, m), a matrix that makes their spread round, and mirrors nothing."""
    squares, axes = np.linalg.eigh(finite(generators @ generators.mT))
    lengths = np.sqrt(np.maximum(squares, _FLAT**2 * squares[..., -1:] + np.finfo(float).tiny))
    return np.asarray((axes / lengths[..., None, :]) @ axes.mT)


def across(vectors: Floats) -> Floats:
    """For r − 1 vectors (..., r − 1, r): a normal as long as their area, by cofactors."""
    r = vectors.shape[-1]
    minors = np.linalg.det(vectors[..., list(combinations(range(r), r - 1))[::-1]].swapaxes(-2, -3))
    return np.asarray(minors * (-1.0) ** np.arange(r))


def normalised(vectors: Floats) -> Floats:
    """Along the last axis; 0 stays 0."""
    return finite(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
