"""What a certificate holds. It is plain data, and none of it is believed until `check` accepts it.

docs/certificate.md describes each field. Below, m counts the inputs (variables, then d
disturbances), r the chosen outputs, c the constraints and e the equalities among those.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Literal

from attrs import field, frozen

from verirange.base.arrays import Floats, Ints, frozen_floats, frozen_ints
from verirange.model.graph import Graph
from verirange.model.problem import SINCE_2, SINCE_3, Span


class Rule(IntEnum):
    SPLIT = 0
    COVER = 1
    REGULAR = 2
    INFEASIBLE = 3
    UNDEFINED = 4
    TILE = 5
    MISSED = 6
    PIECE = 7
    EDGE = 8
    OUTSIDE = 9
    JUMP = 10
    CEILING = 11
    BELOW = 12
    SLOPE = 13
    LOOP = 14


@frozen(eq=False)
class Tree:
    """Nodes in breadth-first order. The children of the k-th split are nodes 2k + 1 and 2k + 2."""

    rules: Ints = field(converter=frozen_ints, metadata={"names": Rule})
    axes: Ints = field(converter=frozen_ints)
    cuts: Floats = field(converter=frozen_floats)


@frozen(cache_hash=True)
class Stepping:
    """How to enclose one flow, as polynomials in its starts and parameters. Any choice is sound."""

    degree: int
    variables: tuple[int, ...]
    """The positions of those that have this degree. The others have degree 1."""
    weight: int
    """One degree in them counts for so many in time."""
    knots: tuple[float, ...]
    """The ends of the steps, in the flow's unit of time."""
    shaped: bool = False
    """Whether its errors keep their directions, as generators of the result. Signals need that."""
    patch: tuple[float, ...] = ()
    """The lower and upper end of each argument: a box whose enclosure serves all boxes in it."""


@frozen
class Models:
    """How to bound f by Taylor models, in place of Arb's balls. Any choice is sound."""

    degree: int
    variables: tuple[int, ...]
    """Those of that degree. The others have degree 1."""
    spacing: int
    """An error becomes a generator once it has passed through this many shared values."""
    passes: int
    """How often the variables along which a·f is monotone may be fixed."""
    flows: tuple[Stepping, ...] = ()
    """For each flow of the graph, in their order."""


@frozen(eq=False)
class Edges:
    """The EDGE leaves of a cover, and their walls. The kink counts as constraint number c."""

    kinks: Ints = field(converter=frozen_ints)  # (n,): a node of the system's graph, or -1
    pivots: Ints = field(converter=frozen_ints)  # (n, r + c + 1): -1 for a constraint with none
    leaves: Ints = field(converter=frozen_ints)  # (w,): the leaf of each wall
    constraints: Ints = field(converter=frozen_ints)  # (w,): the one that is 0 on it
    normals: Floats = field(converter=frozen_floats)  # (w, k, r + c + 1)
    offsets: Floats = field(converter=frozen_floats)  # (w, r + k, 2)


@frozen(eq=False)
class Jumps:
    """The walls of a cover's JUMP leaves. A case's last assumption is constraint number c."""

    leaves: Ints = field(converter=frozen_ints)  # (w,): the leaf of each wall
    cases: Ints = field(converter=frozen_ints)  # (w, j): assumptions about nodes, or -1
    normals: Floats = field(converter=frozen_floats)  # (w, k, r + c + 1)
    offsets: Floats = field(converter=frozen_floats)  # (w, r + k, 2)


@frozen(eq=False)
class Cover:
    """A tree over the inputs. Each table has a row per leaf of one rule, in the tree's order."""

    tree: Tree
    normals: Floats = field(converter=frozen_floats)  # COVER (n, k, r + c)
    offsets: Floats = field(converter=frozen_floats)  # COVER (n, r + k, 2): the axes come first
    pivots: Ints = field(converter=frozen_ints)  # REGULAR (n, r)
    violated: Ints = field(converter=frozen_ints)  # INFEASIBLE (n,)
    edges: Edges | None = field(default=None, metadata=SINCE_2)
    combinations: Floats = field(converter=frozen_floats, default=(), metadata=SINCE_2)
    """(k, c): weighted sums of the constraints. In `violated`, row i is constraint number c + i."""
    jumps: Jumps | None = field(default=None, metadata=SINCE_2)
    models: Models | None = field(default=None, metadata=SINCE_3)  # for the COVER leaves


@frozen(eq=False)
class Tiles:
    """Parallelepipeds {y : offsets bound normals·y}, each reached from a box of inputs.

    Tiles that solve the equalities have r + e in place of r, and y ends in e zeros.
    """

    boxes: Floats = field(converter=frozen_floats)  # (n, m, 2)
    pivots: Ints = field(converter=frozen_ints)  # (n, r)
    normals: Floats = field(converter=frozen_floats)  # (n, r, r)
    offsets: Floats = field(converter=frozen_floats)  # (n, r, 2)


@frozen(eq=False)
class Loop:
    """A cycle of s simplices of inputs, whose image winds round the seeds.

    Its facets are segments for two outputs, and triangles for three. Vertex 0 is the apex, from
    which the cycle is filled.
    """

    vertices: Floats = field(converter=frozen_floats)  # (v, m − d, 2): each holds an input
    images: Floats = field(converter=frozen_floats)  # (v, r): about their outputs
    facets: Ints = field(converter=frozen_ints)  # (s, r)
    signs: Ints = field(converter=frozen_ints)  # (s,)
    normals: Floats = field(converter=frozen_floats)  # (s, k, r)
    deviations: Floats = field(converter=frozen_floats)
    """(s, r + k, 2): of f from the flat facet through the images, along the axes and normals."""
    knots: Floats = field(converter=frozen_floats)
    """They cut the way from the apex to each facet, from 0 to 1, into stretches."""
    seeds: Floats = field(converter=frozen_floats)  # (n, r)
    models: Models


@frozen(eq=False)
class Solutions:
    """For each of some boxes of inputs: what shows that the equalities have a solution in it."""

    pivots: Ints = field(converter=frozen_ints)  # (n, e)
    normals: Floats = field(converter=frozen_floats)  # (n, e, e)


@frozen(eq=False)
class Inclusions:
    """Boxes of outputs, each reached from a box of inputs by the Hansen-Sengupta test."""

    boxes: Floats = field(converter=frozen_floats)  # (n, m, 2)
    pivots: Ints = field(converter=frozen_ints)  # (n, r)
    normals: Floats = field(converter=frozen_floats)  # (n, r, r)
    centres: Floats = field(converter=frozen_floats)  # (n, r)
    images: Floats = field(converter=frozen_floats)  # (n, r, 2)


@frozen(eq=False)
class Miss:
    """A box of outputs that is not reached, with the disturbances in the given box."""

    box: Floats = field(converter=frozen_floats)  # (r, 2)
    disturbances: Floats = field(converter=frozen_floats)  # (d, 2)
    cover: Cover


@frozen
class Quotient:
    """A division whose two parts may vanish, to this order, where an inner node has some value."""

    node: int
    inner: int
    at: float
    order: int


@frozen(eq=False)
class Ceiling:
    """Evidence that sign·y, for one output y, does not pass a level."""

    sign: int
    tree: Tree  # over the inputs
    multipliers: Floats = field(converter=frozen_floats)  # BELOW (n, c)
    moves: Ints = field(converter=frozen_ints)  # SLOPE (n, 2): a variable, and a way -1, 0 or 1
    quotients: tuple[Quotient, ...]


@frozen(eq=False)
class Exclusion:
    """The box, or its interior if `open`, holds no point of the range."""

    outputs: tuple[int, ...]
    box: Floats = field(converter=frozen_floats)  # (r, 2)
    open: bool
    tree: Tree  # over the box
    misses: tuple[Miss, ...]  # one per MISSED leaf
    ceiling: Ceiling | None = field(default=None, metadata=SINCE_2)  # for its CEILING leaves


@frozen(eq=False)
class Reach:
    """Every point of the box is in the range of these outputs."""

    outputs: tuple[int, ...]
    box: Floats = field(converter=frozen_floats)  # (r, 2)
    tree: Tree  # over the box, then the disturbances
    tiles: Tiles  # one per TILE leaf
    loops: tuple[Loop, ...] = field(default=(), metadata=SINCE_3)  # one per LOOP leaf


@frozen(eq=False)
class Witness:
    """The range has a point in `image`, which takes any values there in the outputs of `reach`."""

    inputs: Floats = field(converter=frozen_floats)  # (m, 2)
    image: Floats = field(converter=frozen_floats)  # (all outputs, 2)
    reach: Reach | None = None
    solutions: Solutions | None = field(default=None, metadata=SINCE_2)  # of `inputs`, if no reach
    models: Models | None = field(default=None, metadata=SINCE_3)  # for the bounds on `inputs`


@frozen
class Grid:
    """Along axis i, cell k runs from (origin + k·stride)·2^exponent to the next such number."""

    exponents: tuple[int, ...]
    origin: tuple[int, ...]
    strides: tuple[int, ...]
    shape: tuple[int, ...]


@frozen(eq=False)
class Sheet:
    """Facts about the range that hold for all disturbances in one box."""

    disturbances: Floats = field(converter=frozen_floats)  # (d, 2)
    cover: Cover
    coarseness: Ints = field(converter=frozen_ints)
    """With no cut cells, for each wall: it is laid on rows 2^this times as high."""
    tiles: Tiles
    inclusions: Inclusions
    seeds: Floats = field(converter=frozen_floats)
    """(n, m, 2): inputs whose images mark regions as inside."""
    misses: tuple[Miss, ...]
    """Points that mark regions as outside."""
    buried: Ints = field(converter=frozen_ints, default=(), metadata=SINCE_2)
    """Cut cells that count as all wall, so that no wall need be laid on them."""
    solutions: Solutions | None = field(default=None, metadata=SINCE_2)  # of the seeds
    loops: tuple[Loop, ...] = field(default=(), metadata=SINCE_3)


@frozen(eq=False)
class Cuts:
    """Cubes that fill a grid, in Z-order, and the normal across which each is cut."""

    depths: Ints = field(converter=frozen_ints)  # (n,)
    normals: Ints = field(converter=frozen_ints)  # (n, r)
    boxes_gap: float
    """Boxes that are made from the cells should leave no more than this. No rule reads it."""


@frozen(eq=False)
class State:
    """Where a stage starts: s nodes through which all that it knows of earlier stages passes."""

    nodes: tuple[int, ...]
    shear: Floats = field(converter=frozen_floats)
    """(s, s): the state is each node's value, less these multiples of the values before it."""
    tests: tuple[int, ...]
    """The roots, other than outputs, that belong to this stage."""


@frozen(eq=False)
class Stage:
    """The sets of the next state, or of the outputs, from those of a state and q new variables."""

    state: State
    merging: int
    """Old cells below this level count as one."""
    blocks: Ints = field(converter=frozen_ints)
    """The depths of cells of the old grid, on each of which the step is enclosed by affine maps."""
    knots: tuple[Ints, ...]
    """For each variable, the ends of its pieces."""
    grid: Grid
    scales: tuple[int, ...]
    """The exponent of each constraint's unit."""
    cuts: Cuts
    multipliers: Ints = field(converter=frozen_ints)  # (cells, constraints)
    doubted: Ints = field(converter=frozen_ints)  # (cells, 2)
    possible: Ints = field(converter=frozen_ints)  # (cells, 2)
    starts: Ints = field(converter=frozen_ints)  # (cells with inner points, s + q)
    inverses: Ints = field(converter=frozen_ints)  # (the same, s + q, outputs)


@frozen(eq=False)
class Place:
    """A state between two joints. Along axis i, z units stand for (z + origin[i])·sizes[i]."""

    state: State
    origin: tuple[int, ...]
    sizes: tuple[float, ...]


@frozen
class Joint:
    """How the variable of a rigid step is cut."""

    pieces: int
    turning: bool
    """It is an angle with a full turn or more, of which one turn is taken."""


@frozen(eq=False)
class Balls:
    """Open balls, in units from the middle of the root cell, and the one that each cell uses."""

    centres: Ints = field(converter=frozen_ints)  # (n, r)
    radii: Ints = field(converter=frozen_ints)  # (n,)
    uses: Ints = field(converter=frozen_ints)  # (cells,): -1 for none


@frozen(eq=False)
class Mechanism:
    """The sets of a point that k joints move rigidly in turn, from balls outside and inside."""

    places: tuple[Place, ...]  # k − 1
    joints: tuple[Joint, ...]
    pitch: int
    margin: int
    """The spacing of each place's table of distances, and how far past its set that goes."""
    outside: Balls
    inside: Balls
    boxes: Ints = field(converter=frozen_ints)  # (b, k, 2): knots of the joints
    hosts: Ints = field(converter=frozen_ints)  # for each ball inside, the box that reaches it
    stand_in: Graph | None = field(default=None, metadata=SINCE_3)
    """Other formulas for the outputs, in which the places are. The kernel bounds the difference."""
    cell_hosts: Ints = field(converter=frozen_ints, default=(), metadata=SINCE_3)
    """For each cell: a box that reaches all of it below that box's faces, or -1. Or it is empty."""


@frozen(eq=False)
class Allowed:
    """The points of a box of outputs that meet some constraints, as a range."""

    box: Floats = field(converter=frozen_floats)  # (r, 2)
    claim: RangeClaim


@frozen(eq=False)
class Part:
    """A range whose sets carry over to another. If it has more outputs, they are projected."""

    claim: RangeClaim
    dropped: tuple[int, ...] = ()
    """Constraints that its problem lacks. Then only its outer set carries over,"""
    allowed: Allowed | None = None
    """unless they read only the outputs, and this shows where they hold."""


@frozen(eq=False)
class RangeClaim:
    """Within the window, the sheets give inner and outer sets whose volumes are so bounded.

    If there are stages, the sheets give the sets of the first state, and the last stage these.
    """

    outputs: tuple[int, ...]
    window: tuple[Span, ...]
    inner_volume: float
    outer_volume: float
    grid: Grid
    pieces: Tree  # over the disturbances; its leaves own the first sheets
    sheets: tuple[Sheet, ...]
    cuts: Cuts | None = field(default=None, metadata=SINCE_2)
    """With none, the sets are made of the grid's own cells."""
    stages: tuple[Stage, ...] = field(default=(), metadata=SINCE_2)
    mechanism: Mechanism | None = field(default=None, metadata=SINCE_2)
    """It takes the place of the pieces and the sheets."""
    parts: tuple[Part, ...] | None = field(default=None, metadata=SINCE_3)
    """So do these, whose sets are joined on the cut cells. Of none, nothing is known."""


Question = Literal["contains", "within", "avoids"]


@frozen(eq=False)
class QueryClaim:
    """The answer to a question about a target. Each answer uses the evidence that it needs."""

    question: Question
    target: tuple[Span, ...]
    holds: bool
    exclusions: tuple[Exclusion, ...] = ()
    reach: Reach | None = None
    witness: Witness | None = None
    ranges: tuple[RangeClaim, ...] = field(default=(), metadata=SINCE_2)
    """Those whose outer sets the exclusions' OUTSIDE leaves rely on."""


@frozen(eq=False)
class BoundsClaim:
    """Brackets (outputs, 2, 2) of each output's infimum, then its supremum."""

    brackets: Floats = field(converter=frozen_floats)
    exclusions: tuple[Exclusion, ...]
    witnesses: tuple[Witness, ...]
    ranges: tuple[RangeClaim, ...] = field(default=(), metadata=SINCE_2)
