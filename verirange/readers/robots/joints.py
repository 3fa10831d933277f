"""A serial arm, whatever it was read from."""

from fractions import Fraction
from typing import NamedTuple

from verirange.model.graph import Graph, constant
from verirange.model.problem import Span

Triple = tuple[Graph, ...]
"""Three constants."""

AXES = ("x", "y", "z")
ZEROS: Triple = (constant(0),) * 3
BASIS = tuple(tuple(Fraction(i == j) for j in range(3)) for i in range(3))


class Pose(NamedTuple):
    """A frame: turned about the fixed x, y and z axes, in that order, and then shifted."""

    xyz: Triple = ZEROS
    rpy: Triple = ZEROS


class Drive(NamedTuple):
    """How a joint moves: by multiplier*q + offset, where q is the value of `leader`."""

    leader: str
    """The joint itself, unless it mimics another."""
    slides: bool
    axis: tuple[Fraction, ...] = BASIS[2]
    """Of any length but 0."""
    multiplier: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)


class Joint(NamedTuple):
    """From its parent's frame: `origin`, then the motion, then `end`, give its child's frame."""

    name: str
    origin: Pose
    drive: Drive | None
    """None for a fixed joint."""
    end: Pose = Pose()
    reversed: bool = False
    """The way from the base to the tip crosses it from its child to its parent."""


class Arm(NamedTuple):
    links: tuple[str, ...]
    """From the base to the tip."""
    joints: tuple[Joint, ...]
    """One between each link and the next."""
    limits: tuple[Span, ...]
    """For each joint that leads, by its name."""
    endless: tuple[str, ...] = ()
    """The leaders that turn without end, for which one turn stands for all."""
    warnings: tuple[str, ...] = ()
