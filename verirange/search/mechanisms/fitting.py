"""Writes a mechanism from the tip to the base, from samples of its formulas in any other form.

With the joints nearest the base held at 0, the outputs are the state that the others hand on. So
each step is a linear fit of one such state to the next, times the waves of its variable.
"""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats
from verirange.base.errors import InvalidCertificate
from verirange.floats import evaluate
from verirange.kernel.mechanisms.expansions import FLAT, UNIT_RATE, Wave
from verirange.kernel.mechanisms.joints import order_of
from verirange.kernel.mechanisms.stand_ins import expanded, likeness, sizes_of
from verirange.model.graph import Builder, Graph, Node, Term
from verirange.model.problem import Span

_PROBES, _SAMPLES = 32, 512  # of the inputs: to order the joints, and to fit them
_MOST_WAVES = 32  # of one variable
_STRAINED = 0.03  # of its travel: a variable that changes distances by more is not the next joint

# These are shares of the range's size.
_NOISES = (1e-10, 1e-4)  # a smaller motion is left out; the second serves for rounded constants
_ROUNDING = 1e-14  # a smaller term is left out
_FARTHEST = 1e-2  # a stand-in may be so far from the formulas


class _Kind(IntEnum):
    """Of a formula. An arm's is wavy, and the kernel cannot multiply out the last kind."""

    CONSTANT = auto()
    AFFINE = auto()
    POLYNOMIAL = auto()
    WAVY = auto()
    OTHER = auto()


class StandIn(NamedTuple):
    graph: Graph
    cuts: list[tuple[int, ...]]
    """Its states, from the tip on."""


class _Fit(NamedTuple):
    """One step. For each wave, a matrix that takes the state before it and a 1."""

    variable: int
    waves: list[Wave]
    matrices: Floats


def stand_ins(graph: Graph, variables: tuple[Span, ...]) -> Iterator[StandIn]:
    """Those that the kernel finds near the graph."""
    if max(graph.fold(_kind)) != _Kind.WAVY:
        return
    rng, sizes = np.random.default_rng(0), np.ldexp(1.0, sizes_of(variables))
    probes = rng.uniform(-1, 1, (2, _PROBES, len(sizes))) * sizes
    size = np.ptp(evaluate(graph, probes[0]), axis=0).max()
    for noise in _NOISES:
        if not (joints := _joints(graph, probes, noise * size)):
            return
        order = order_of(joints, graph.variables)
        try:
            waves = [sorted(own | {FLAT}) for own in expanded(graph, order, variables).waves]
            if max(map(len, waves)) > _MOST_WAVES:
                return
            spreads = np.zeros(len(sizes))
            spreads[joints] = list(map(_spread, waves, sizes[joints]))
            samples = rng.uniform(-1, 1, (_SAMPLES, len(sizes))) * spreads
            fits = _fits(graph, dict(zip(joints, waves, strict=False)), sizes, samples, noise)
            found = _written(list(fits), sizes)
            if max(likeness(graph, found.graph, order, variables).distances) < _FARTHEST * size:
                yield found
        except (InvalidCertificate, np.linalg.LinAlgError):
            return


def _kind(node: Node, args: list[_Kind]) -> _Kind:
    most = max(args, default=_Kind.AFFINE if node.op == "var" else _Kind.CONSTANT)
    match node.op:
        case "sin" | "cos" if most == _Kind.AFFINE:
            return _Kind.WAVY
        case "mul" | "powi" if min(args) > _Kind.CONSTANT:
            return max(most, _Kind.POLYNOMIAL)
        case "div" if args[1] == _Kind.CONSTANT:
            return most
        case "var" | "add" | "sub" | "neg" | "mul":
            return most
    return _Kind.OTHER if most > _Kind.CONSTANT else most


def _joints(graph: Graph, probes: Floats, noise: float) -> list[int]:
    """From the base on: each moves rigidly all that the later ones reach. None, if one does not."""
    points, left, found = probes[0].copy(), list(graph.variables), list[int]()
    while left:
        moved = np.tile(points, (len(left), 2, 1, 1))
        moved[np.arange(len(left)), :, :, left] = probes[1, :2, left][..., None]
        values = evaluate(graph, moved)
        distances = np.linalg.norm(np.diff(values, axis=2), axis=-1)
        strains = abs(distances[:, 1] - distances[:, 0]).max(axis=1)
        travels = np.linalg.norm(values[:, 1] - values[:, 0], axis=-1).max(axis=1)
        shares = {x: a / b for x, a, b in zip(left, strains, travels, strict=True) if b > noise}
        if not shares:
            break
        found.append(first := min(shares, key=shares.__getitem__))
        if not shares.pop(first) < _STRAINED:
            return []
        points[:, first], left = 0, list(shares)
    return found


def _spread(waves: Sequence[Wave], size: float) -> float:
    """How far from 0 a variable must go, for its waves to be told apart."""
    halves = [math.pi * UNIT_RATE / wave.rate for wave in waves if wave.rate]
    return max([*halves, size * any(wave.power for wave in waves)])


def _fits(
    graph: Graph, waves: dict[int, list[Wave]], sizes: Floats, samples: Floats, noise: float
) -> Iterator[_Fit]:
    """From the base on."""
    inputs, after = samples.copy(), evaluate(graph, samples)
    size = np.ptp(after, axis=0).max()
    for variable, own in waves.items():
        inputs[:, variable] = 0
        points = evaluate(graph, inputs)
        ways, lengths, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
        kept = lengths > noise * size * math.sqrt(len(points))
        builder = Builder()
        terms = [_term(wave, builder.variable(0), sizes[variable]) for wave in own]
        heights = evaluate(builder.graph(terms), samples[:, [variable]])
        known = np.hstack([ways[:, kept] * math.sqrt(len(points)), np.ones((len(points), 1))])
        products = (heights[:, :, None] * known[:, None]).reshape(len(points), -1)
        found = np.linalg.lstsq(products, after)[0].reshape(len(own), -1, after.shape[1]).mT
        scales = lengths[kept] / math.sqrt(len(points))
        slopes = found[..., :-1] / scales
        # On the axes of the joint's own motion, its formulas are short and their bounds tight.
        axes = np.linalg.eigh((slopes[1:].mT @ slopes[1:]).sum(axis=0)).eigenvectors
        matrices = np.concatenate([slopes @ axes, found[..., -1:] / size], axis=2)
        matrices *= abs(matrices) > _ROUNDING
        yield _Fit(variable, own, matrices * [*np.ones(len(axes)), size])
        after = (known[:, :-1] * scales) @ axes


def _term(wave: Wave, variable: Term, size: float) -> Term:
    ramp = (variable * (1 / Fraction(size))) ** wave.power
    angle = variable * Fraction(wave.rate, UNIT_RATE)
    return ramp * angle.apply("sin" if wave.sine else "cos") if wave.rate else ramp


def _written(fits: Sequence[_Fit], sizes: Floats) -> StandIn:
    builder = Builder()
    states: list[list[Term]] = [[]]
    for variable, waves, matrices in reversed(fits):
        terms = [_term(wave, builder.variable(variable), sizes[variable]) for wave in waves]
        known = [*states[-1], builder.constant(1)]
        rows = matrices[..., -len(known) :].swapaxes(0, 1).tolist()
        sums = ([_dot(known, list(map(Fraction, own))) for own in row] for row in rows)
        states.append([_dot(terms, own) for own in sums])
    graph = builder.graph(term for state in reversed(states) for term in state)
    roots = iter(graph.roots)
    outputs, *cuts = (tuple(next(roots) for _ in state) for state in states[:0:-1])
    return StandIn(Graph(graph.nodes, outputs), cuts[::-1])


def _dot(terms: Sequence[Term], weights: Sequence[Term | Fraction]) -> Term:
    first, *others = (term * weight for term, weight in zip(terms, weights, strict=True))
    return sum(others, first)
