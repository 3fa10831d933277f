"""Rigid motions of a vector, with no term that is exactly 0 and no factor that is exactly 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from attrs import frozen

from verirange.model.graph import Builder, Graph, Node, Term
from verirange.readers.formulas.numerals import exact
from verirange.readers.robots.joints import BASIS

_QUARTER_TURNS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # their cosines and sines


@frozen
class Signed:
    """A term with its sign apart, so that a + (-b)*c comes out as a - b*c."""

    size: Term
    negative: bool = False

    @staticmethod
    def of(term: Term) -> Signed:
        value = term.builder.rational(term)
        return Signed(-term, True) if value is not None and value < 0 else Signed(term)

    @property
    def term(self) -> Term:
        return -self.size if self.negative else self.size

    @property
    def zero(self) -> bool:
        return self.size.builder.rational(self.size) == 0

    def __neg__(self) -> Signed:
        return Signed(self.size, not self.negative)

    def __add__(self, other: Signed) -> Signed:
        if self.zero or other.zero:
            return other if self.zero else self
        if self.negative == other.negative:
            return Signed(self.size + other.size, self.negative)
        plus, minus = (other, self) if self.negative else (self, other)
        return Signed.of(plus.size - minus.size)

    def __sub__(self, other: Signed) -> Signed:
        return self + -other

    def __mul__(self, other: Signed) -> Signed:
        if self.zero or other.zero:
            return self if self.zero else other
        return Signed(self.size * other.size, self.negative != other.negative)


Vector: TypeAlias = Sequence[Signed]
Matrix: TypeAlias = Sequence[Vector]
Angle: TypeAlias = tuple[Signed, Signed]
"""Its cosine and its sine."""


def number(builder: Builder, value: Fraction | int) -> Signed:
    return Signed.of(builder.constant(exact(value)))


def numbers(builder: Builder, values: Sequence[Fraction]) -> Vector:
    return [number(builder, value) for value in values]


def value_of(builder: Builder, constant: Graph) -> Signed:
    return Signed.of(constant.fold(builder.copy)[0])


def angle_of(value: Signed) -> Angle:
    """Exact for whole quarter turns that are written with pi. 1.5708 is not one of them."""
    builder = value.size.builder
    halves = multiple_of_pi(builder.graph([value.size]))
    if halves is not None and (quarters := 2 * halves).denominator == 1:
        cosine, sine = (number(builder, x) for x in _QUARTER_TURNS[int(quarters) % 4])
    else:
        cosine, sine = Signed(value.size.apply("cos")), Signed(value.size.apply("sin"))
    return cosine, -sine if value.negative else sine


def multiple_of_pi(graph: Graph) -> Fraction | None:
    """The k for which a term is k*pi, if its form shows that."""
    Monomial = tuple[Fraction, int] | None  # a factor, and a power of pi

    def step(node: Node, args: list[Monomial]) -> Monomial:
        match node.op, *args:
            case ("const",):
                return Fraction(node.value), 0
            case ("pi",):
                return Fraction(1), 1
            case "neg", (a, m):
                return -a, m
            case "add" | "sub", (a, m), (b, n) if m == n:
                return a + b if node.op == "add" else a - b, m
            case "mul", (a, m), (b, n):
                return a * b, m + n
            case "div", (a, m), (b, n) if b:
                return a / b, m - n
        return None

    (monomial,) = graph.fold(step)
    return monomial[0] if monomial and (monomial[1] == 1 or not monomial[0]) else None


def dot(a: Vector, b: Vector) -> Signed:
    return reduce(Signed.__add__, map(Signed.__mul__, a, b))


def cross(a: Vector, b: Vector) -> Vector:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def product(matrix: Matrix, vector: Vector) -> Vector:
    return [dot(row, vector) for row in matrix]


def length(vector: Vector) -> Signed:
    """An exact number wherever it is rational."""
    square = dot(vector, vector).term
    if (value := square.builder.rational(square)) is not None:
        root = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
        if root**2 == value:
            return number(square.builder, root)
    return Signed(square.apply("sqrt"))


def unit(builder: Builder, axis: Sequence[Fraction]) -> Vector:
    vector = numbers(builder, axis)
    scale = Signed(1 / length(vector).term)
    return [x * scale for x in vector]


def turned(vector: Vector, axis: Sequence[Fraction], angle: Angle) -> Vector:
    """By Rodrigues' formula: the part along the axis stays, and the part across it turns."""
    builder, (cosine, sine) = vector[0].size.builder, angle
    if builder.rational(cosine.term) == 1:
        return vector
    square = sum(x * x for x in axis)
    shadow = [[a * b / square for b in axis] for a in axis]
    rest = [[(i == j) - shadow[i][j] for j in range(3)] for i in range(3)]
    along = product([numbers(builder, row) for row in shadow], vector)
    across = product([numbers(builder, row) for row in rest], vector)
    ahead = cross(unit(builder, axis), vector)
    return [a + cosine * b + sine * c for a, b, c in zip(along, across, ahead, strict=True)]


def turned_axes(rpy: Vector) -> Matrix:
    """Where roll, pitch and yaw take the x, y and z axes: the transpose of their rotation."""
    images: Matrix = [numbers(rpy[0].size.builder, axis) for axis in BASIS]
    for axis, value in zip(BASIS, rpy, strict=True):
        images = [turned(image, axis, angle_of(value)) for image in images]
    return images
