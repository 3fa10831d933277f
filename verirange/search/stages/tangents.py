"""A step's tangent maps, and the search along them for the inputs that reach furthest."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, pick
from verirange.floats import evaluate
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.stages.graphs import Step
from verirange.model.derivatives import with_derivatives
from verirange.search.points import finite
from verirange.search.stages.charts import Charts, Glimpses, glimpses, right_inverses, times
from verirange.search.stages.guides import Guide
from verirange.search.vectors import lengths_of, unit

LEAST_COSINE = 0.4
"""Directions that differ by more are not believed to be of one smooth edge."""
FASTEST = 40.0
"""The most that an input moves, for each unit that the value does."""

_SHRINKING = 0.55  # of the stride by which inputs are sought
_ROUGH_STRIDES, _STRIDES, _SETTLINGS = 5, 8, 2  # numbers of steps
_AT_A_LIMIT = 0.03  # of a piece
_READINESS = 2.0**10  # how much more readily an input that slides is moved than the state
_FAR_OFF = 4.0 * EXTENT  # stands for a value where there is none


def jets(step: Step, points: Floats) -> tuple[Floats, Floats]:
    """The rows (rows, n), and their Jacobian (rows, variables, n)."""
    graph = with_derivatives(step.graph, tuple(range(len(points))))
    found = evaluate(graph, points.T).T.reshape(len(points) + 1, len(step.graph.roots), -1)
    return finite(found[0, : step.rows], _FAR_OFF), finite(found[1:, : step.rows]).swapaxes(0, 1)


def newton(step: Step, points: Floats, targets: Floats, reach: Floats | float) -> Floats:
    """One step of the state toward a preimage, of at most `reach`."""
    s, r = step.states, step.outputs
    values, slopes = jets(step, points)
    steps = times(right_inverses(slopes[:r, :s]), targets - values[:r])
    return np.vstack([points[:s] + steps.clip(-reach, reach), points[s:]])


class Tangents(NamedTuple):
    charts: Charts
    levers: Floats
    """(rows, inputs, n): the slopes by the inputs."""

    @staticmethod
    def near(step: Step, points: Floats, reach: Floats, targets: Floats) -> "Tangents":
        """At about the preimages of the targets that have the points' inputs."""
        s, r = step.states, step.outputs
        points = newton(step, points, targets, reach[:s])
        values, slopes = jets(step, points)
        charts = Charts(points, reach, values, slopes[:, :s], right_inverses(slopes[:r, :s]))
        return Tangents(charts, slopes[:, s:])

    def picked(self, rows: Ints) -> "Tangents":
        return Tangents(pick(self.charts, rows), self.levers.take(rows, axis=2))

    def squared(self, normals: Floats, points: Floats) -> Floats:
        """Normals turned square to the sweep of each input that is clear of its limits."""
        s, r = self.charts.inverses.shape[:2]
        clear = _room(points[s:]) > _AT_A_LIMIT * self.charts.reach[s:]
        for lever, free in zip(self.levers[:r].swapaxes(0, 1), clear, strict=True):
            way = unit(lever)
            turned = normals - way * (way * normals).sum(axis=0)
            normals = np.where(free & (lengths_of(turned) > LEAST_COSINE), unit(turned), normals)
        return normals

    def sliding(self, points: Floats, sides: Ints) -> Floats:
        """Right inverses that move, instead of the state, those inputs that can cross a cell."""
        s, r = self.charts.inverses.shape[:2]
        speeds = lengths_of(self.levers[:r])
        free = (_room(points[s:]) * speeds > sides) & (speeds > 1 / FASTEST)
        free &= np.cumsum(free, axis=0) < r
        weights = np.vstack([np.ones_like(points[:s]), _READINESS * free])
        slopes = np.concatenate([self.charts.matrices, self.levers], axis=1)[:r]
        return np.asarray(weights[:, None] * right_inverses(slopes * weights))

    def deepest(self, guide: Guide, targets: Floats) -> tuple[Glimpses, Floats]:
        """The nearby preimage of each target that lies deepest in the set, and the view from it."""
        best = seen = glimpses(self.charts, guide, targets)
        chosen = steps = np.zeros(self.charts.points.shape)
        for stride in self._strides(_ROUGH_STRIDES):
            steps = self._stepped(steps, stride, guide, seen)
            seen = glimpses(self._moved(steps), guide, targets)
            better = seen.distances < best.distances
            best = Glimpses(*(np.where(better, *pair) for pair in zip(seen, best, strict=True)))
            chosen = np.where(better, steps, chosen)
        return best, self._preimages(best, chosen)

    def edge(
        self, guide: Guide, bases: Floats, ways: Floats, heights: Floats, limits: Floats
    ) -> tuple[Floats, Glimpses, Floats]:
        """How far the image goes along each line, with the view and the preimage there.

        `heights` is a guess, and `limits` (2, n) are the ends of each line.
        """
        steps, heights = np.zeros(self.charts.points.shape), heights.clip(*limits)
        for stride in [*self._strides(_STRIDES), *[0.0] * _SETTLINGS]:
            seen = glimpses(self._moved(steps), guide, bases + ways * heights)
            cosines = np.maximum((seen.normals * ways).sum(axis=0), LEAST_COSINE)
            heights = (heights - seen.distances / cosines).clip(*limits)
            steps = self._stepped(steps, stride, guide, seen) if stride else steps
        return heights, seen, self._preimages(seen, steps)

    def _preimages(self, seen: Glimpses, steps: Floats) -> Floats:
        return np.vstack([seen.states, (self.charts.points + steps)[len(seen.states) :]])

    def _moved(self, steps: Floats) -> Charts:
        s, charts = len(self.charts.inverses), self.charts
        values = charts.values + times(charts.matrices, steps[:s]) + times(self.levers, steps[s:])
        return charts._replace(points=charts.points + steps, values=values)

    def _strides(self, count: int) -> list[float]:
        """None, unless a value has more than one preimage."""
        spare = len(self.charts.points) > self.charts.inverses.shape[1]
        return [_SHRINKING ** (i + 1) for i in range(count * spare)]

    def _stepped(self, steps: Floats, stride: float, guide: Guide, seen: Glimpses) -> Floats:
        inputs = self.charts.points[len(seen.states) :]
        steps = steps - stride * self.charts.reach * self._rising(guide, seen)
        steps[len(seen.states) :] = steps[len(seen.states) :].clip(-inputs, EXTENT - inputs)
        return steps

    def _rising(self, guide: Guide, seen: Glimpses) -> Floats:
        """The way of the spare states and the inputs in which the distance grows."""
        charts, (s, r) = self.charts, self.charts.inverses.shape[:2]
        weights = np.vstack([-seen.normals, seen.multipliers])
        inputs = np.sign(times(self.levers.swapaxes(0, 1), weights))
        if s == r:
            return np.vstack([0 * seen.states, inputs])
        barred = times(charts.matrices[r:].swapaxes(0, 1), seen.multipliers)
        rising = np.where(seen.multipliers.any(axis=0), barred, guide.bearings(seen.states).normals)
        spare = rising - times(charts.inverses, times(charts.matrices[:r], rising))
        return np.vstack([unit(spare), inputs])


def _room(inputs: Floats) -> Floats:
    return np.asarray(np.minimum(inputs, EXTENT - inputs))
