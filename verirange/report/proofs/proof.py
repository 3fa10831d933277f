"""What each part of a certificate concludes, in the names of its problem."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, groups
from verirange.kernel import claims
from verirange.kernel.check import Theorem
from verirange.kernel.claims import Cover, Edges, Inclusions, Jumps, Loop, Miss, Rule, Sheet, Tiles
from verirange.kernel.geometry.polytopes import hull_of
from verirange.kernel.rules.evidence import Projection, cylinder
from verirange.kernel.rules.loops import walls_of
from verirange.kernel.rules.matrices import RankClaim
from verirange.kernel.rules.parts import allowing, without
from verirange.kernel.rules.paving import Paving
from verirange.kernel.rules.regions import Layer
from verirange.kernel.system import Limits
from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.readers.namesakes import input_aliases
from verirange.report.proofs import edges as edge_words
from verirange.report.proofs import jumps as jump_words
from verirange.report.proofs.ceilings import ceiling_step
from verirange.report.proofs.mechanisms import mechanism_steps
from verirange.report.proofs.parts import allowed_text, join_text, part_text
from verirange.report.proofs.stages import stages_of
from verirange.report.proofs.steps import NOWHERE, Place, Step, tree_steps
from verirange.report.words.phrases import (
    boundary_point,
    box_text,
    counted,
    image,
    inward,
    joined,
    listed,
    outward,
    slabs_text,
)
from verirange.report.words.statement import conclusion

_MATRIX_RULES = {
    "dominant-rows": "each diagonal entry outweighs the rest of its row",
    "dominant-columns": "each diagonal entry outweighs the rest of its column",
    "h-matrix": "with the columns scaled, each diagonal entry outweighs the rest of its row",
    "spectral": "|I − RA|·v < v for every member A",
}


def proof_of(theorem: Theorem) -> Step:
    problem, claim = theorem.subject, theorem.claim
    aliases = input_aliases(problem) if isinstance(problem, Problem) else {}
    called = [f"Below, the input {label(x)} is called {label(y)}." for x, y in aliases.items()]

    def root(rule: str, children: Sequence[Step]) -> Step:
        text = " ".join([*conclusion(theorem).splitlines(), *called])
        return _said("claim", rule, NOWHERE, text, children)

    if isinstance(claim, RankClaim):
        return root("rank", _rank(claim))
    assert isinstance(problem, Problem)
    problem = _renamed(problem, aliases)
    if isinstance(claim, claims.RangeClaim):
        assert theorem.paving is not None
        return root("range", _range("", problem, claim, theorem.paving))
    ranges = list(zip(claim.ranges, theorem.ranges, strict=True))
    projections = [Projection(own.outputs, paving) for own, paving in ranges]
    facts = [
        _Words(problem, fact.outputs).exclusion(f"exclusion {i}", fact, projections)
        for i, fact in enumerate(claim.exclusions)
    ]
    facts += [_outer_range(f"range {i}", problem, *pair) for i, pair in enumerate(ranges)]
    if isinstance(claim, claims.BoundsClaim):
        found = (_witness(f"witness {i}", problem, x) for i, x in enumerate(claim.witnesses))
        return root("bounds", [*facts, *found])
    if claim.reach:
        facts.append(_Words(problem, claim.reach.outputs).reach("reach", claim.reach))
    if claim.witness:
        facts.append(_witness("witness", problem, claim.witness))
    return root(claim.question, facts)


def _renamed(problem: Problem, aliases: Mapping[str, str]) -> Problem:
    """With other names for some inputs."""
    inputs = tuple(evolve(x, name=aliases.get(x.name, x.name)) for x in problem.inputs)
    count = len(problem.variables)
    return evolve(problem, variables=inputs[:count], disturbances=inputs[count:])


def _walls_by_leaf(table: Edges | Jumps | None) -> dict[int, list[int]]:
    if table is None:
        return {}
    return {int(table.leaves[own[0]]): own.tolist() for own in groups(table.leaves[:, None])}


def _said(name: str, rule: str, place: Place, text: str, children: Sequence[Step] = ()) -> Step:
    return Step(name, rule, place, lambda: text, children)


def _range(prefix: str, problem: Problem, claim: claims.RangeClaim, paving: Paving) -> list[Step]:
    """The sheets; or one step for each stage, with the sheets or the mechanism under stage 0."""
    if not paving.states:
        return _unstaged(prefix, problem, claim.outputs, claim, paving)
    first, *later = stages_of(problem, claim, paving)
    if claim.mechanism:
        below = mechanism_steps(prefix, first.as_problem, claim.mechanism)
    else:
        outputs = tuple(range(len(first.gives)))
        below = _unstaged(prefix, first.as_problem, outputs, claim, paving, " of the first state")
    return [
        Step(f"{prefix}stage 0", "start", NOWHERE, first.conclusion, below),
        *(
            Step(f"{prefix}stage {k}", "stage", NOWHERE, x.conclusion)
            for k, x in enumerate(later, 1)
        ),
    ]


def _unstaged(
    prefix: str,
    problem: Problem,
    outputs: tuple[int, ...],
    claim: claims.RangeClaim,
    paving: Paving,
    of: str = "",
) -> list[Step]:
    if claim.parts is None:
        return _Words(problem, outputs, of).sheets(prefix, claim, paving.layers)
    pairs = enumerate(zip(claim.parts, paving.parts, strict=True))
    parts = [_part(f"{prefix}part {i}", problem, outputs, *pair) for i, pair in pairs]
    return [_said(f"{prefix}parts", "join", NOWHERE, join_text(len(parts)), parts)]


def _part(
    name: str,
    problem: Problem,
    outputs: tuple[int, ...],
    part: claims.Part,
    pavings: Sequence[Paving],
) -> Step:
    below = _range(f"{name}, ", without(problem, part.dropped), part.claim, pavings[0])
    if allowed := part.allowed:
        other = allowing(problem, outputs, part.dropped, allowed.box)
        steps = _range(f"{name}, allowed, ", other, allowed.claim, pavings[1])
        text = allowed_text(problem, outputs, part.dropped, allowed.box)
        below.append(_said(f"{name}, allowed", "allowed", NOWHERE, text, steps))
    return _said(name, "part", NOWHERE, part_text(problem, outputs, part, pavings[0]), below)


def _outer_range(name: str, problem: Problem, claim: claims.RangeClaim, paving: Paving) -> Step:
    outputs = listed([problem.outputs[i] for i in claim.outputs])
    text = f"every value of {outputs} that is reached lies in this range's outer set"
    return _said(name, "range", NOWHERE, text, _range(f"{name}, ", problem, claim, paving))


def _rank(claim: RankClaim) -> list[Step]:
    regular = f"rows {list(claim.rows)} and columns {list(claim.columns)} are regular"
    cover = f"rows {list(claim.cover_rows)} and columns {list(claim.cover_columns)}"
    return [
        _said("sub-matrix", claim.rule, NOWHERE, f"{_MATRIX_RULES[claim.rule]}, so {regular}"),
        _said("upper bound", "vertex-cover", NOWHERE, f"every entry outside {cover} contains 0"),
    ]


def _witness(name: str, problem: Problem, witness: claims.Witness) -> Step:
    place = Place([span.name for span in problem.inputs], witness.inputs, outward)
    values = box_text(problem.outputs, witness.image.tolist(), outward, " and ")
    reach = witness.reach
    parts = [_Words(problem, reach.outputs).reach(f"{name}, reach", reach)] if reach else []
    solved = (
        f"{_solved(problem, witness.solutions, 0)}, so " if witness.solutions and not reach else ""
    )
    return _said(name, "witness", place, f"{solved}the range has a point with {values}", parts)


def _solved(problem: Problem, solutions: claims.Solutions, k: int) -> str:
    pivots = listed([problem.inputs[i].name for i in solutions.pivots[k].tolist()])
    return f"some {pivots} in this box solves the equalities"


class _Words:
    """Steps for facts about some outputs of a problem. `of` says if those are a state."""

    def __init__(self, problem: Problem, outputs: Sequence[int], of: str = "") -> None:
        self.problem, self.chosen, self.of = problem, tuple(outputs), of
        self.constraints = problem.constraints
        self.outputs = [problem.outputs[i] for i in outputs]
        self.inputs = [span.name for span in problem.inputs]
        self.disturbances = [span.name for span in problem.disturbances]
        self.domain = Limits.of(problem.variables).outward
        self.disturbed = Limits.of(problem.disturbances).outward
        self.under = "for these disturbances, " if problem.disturbances else ""
        """Goes before what holds only for the disturbances in a step's own box."""

    def sheets(self, prefix: str, claim: claims.RangeClaim, layers: Sequence[Layer]) -> list[Step]:
        """The tree of pieces, each over its sheet, then the sheets that only add to the outside."""
        pairs = enumerate(zip(claim.sheets, layers, strict=True))
        sheets = [self.sheet(f"{prefix}sheet {i}", *pair) for i, pair in pairs]
        text = "for these disturbances" if self.disturbances else "there are no disturbances, so"

        def piece(name: str, _: Rule, k: int, place: Place) -> Step:
            says = f"{text} sheet {k}'s inner set{self.of} is reached"
            return _said(name, "piece", place, says, [sheets[k]])

        pieces = tree_steps(
            f"{prefix}pieces, ", claim.pieces, Place(self.disturbances, self.disturbed), piece
        )
        return [pieces, *sheets[np.count_nonzero(claim.pieces.rules == Rule.PIECE) :]]

    def sheet(self, name: str, sheet: Sheet, layer: Layer) -> Step:
        tiles, inclusions = sheet.tiles, sheet.inclusions
        lists = {
            "tiles": self.each(f"{name}, ", "tile", tiles.boxes, partial(self.tile, tiles)),
            "inclusions": self.each(
                f"{name}, ", "inclusion", inclusions.boxes, partial(self.inclusion, inclusions)
            ),
            "seeds": self.each(f"{name}, ", "seed", sheet.seeds, partial(self.seed, sheet, layer)),
            "misses": [self.miss(f"{name}, miss {i}", x) for i, x in enumerate(sheet.misses)],
            "loops": [
                self.loop(f"{name}, loop {i}", NOWHERE, x) for i, x in enumerate(sheet.loops)
            ],
        }
        parts = [
            _said(f"{name}, {kind}", "list", NOWHERE, f"{len(steps):,} in all", steps)
            for kind, steps in lists.items()
            if steps
        ]
        regions = layer.regions.number
        text = (
            f"{self.under}each region between the walls{self.of} is wholly inside or wholly "
            f"outside; {regions:,} in all"
        )
        place = Place(self.disturbances, sheet.disturbances)
        return _said(name, "sheet", place, text, [self.cover(name, sheet), *parts])

    def each(self, prefix: str, rule: str, boxes: Floats, says: Callable[[int], str]) -> list[Step]:
        """Inner facts, each about what is reached from a box of inputs."""
        return [
            Step(f"{prefix}{rule} {k}", rule, Place(self.inputs, box, outward), partial(says, k))
            for k, box in enumerate(boxes)
        ]

    def seed(self, sheet: Sheet, layer: Layer, k: int) -> str:
        if layer.seeded[k] < 0:
            return "its image lies in no region, so it marks none"
        region = f"a region{self.of}"
        reach = "these inputs reach"
        if sheet.solutions:
            reach = f"{_solved(self.problem, sheet.solutions, k)} and reaches"
        under = "for the sheet's disturbances, " if self.disturbances else ""
        return f"{under}{reach} one point of {region}, so other inputs reach the rest of it"

    def tile(self, tiles: Tiles, k: int) -> str:
        normals = tiles.normals[k, :, : len(self.outputs)]  # the equalities are 0
        slabs = slabs_text(self.outputs, normals.tolist(), tiles.offsets[k].tolist(), inward)
        return f"{self.under}every point is reached that has {' and '.join(slabs)}"

    def loop(self, name: str, place: Place, loop: Loop) -> Step:
        """The box of a facet is the least around its vertices."""
        variables, walls = self.inputs[: loop.vertices.shape[1]], walls_of(loop)

        def says(k: int) -> str:
            box = box_text(self.outputs, walls.boxes[k].tolist(), outward, " and ")
            slabs = slabs_text(
                self.outputs, walls.normals[k].tolist(), walls.offsets[k].tolist(), outward
            )
            return f"every image of this facet has {' and '.join([box, *slabs])}"

        facets = [
            Step(
                f"{name}, facet {k}",
                "facet",
                Place(variables, hull_of(x), outward),
                partial(says, k),
            )
            for k, x in enumerate(loop.vertices[loop.facets])
        ]
        reached = "this box" if place.names else f"{counted(len(loop.seeds), 'region')}{self.of}"
        text = f"the image of {counted(len(facets), 'facet')} winds round {reached}"
        text += ", so all of that is reached"
        return _said(name, "loop", place, text, facets)

    def inclusion(self, facts: Inclusions, k: int) -> str:
        values = box_text(self.outputs, facts.images[k].tolist(), inward, " and ")
        return f"{self.under}every point is reached that has {values}"

    def cover(self, name: str, owner: Sheet | Miss) -> Step:
        edges, jumps = owner.cover.edges, owner.cover.jumps
        walls, cases = _walls_by_leaf(edges), _walls_by_leaf(jumps)
        first = len(edges.leaves) if edges else 0

        def leaf(node: str, rule: Rule, k: int, place: Place) -> Step:
            if rule == Rule.EDGE and edges:
                return self.edge(node, place, edges, k, walls.get(k, []))
            if rule == Rule.JUMP and jumps:
                return self.jump(node, place, jumps, cases[k], first)
            return Step(node, rule.name.lower(), place, partial(self.outer, owner.cover, rule, k))

        root = Place(self.inputs, np.vstack([self.domain, owner.disturbances]))
        return tree_steps(f"{name}, ", owner.cover.tree, root, leaf)

    def edge(self, name: str, place: Place, edges: Edges, k: int, walls: list[int]) -> Step:
        def says(wall: int) -> str:
            where = edge_words.wall_condition(self.problem, self.chosen, edges, wall)
            return f"{where}, {self.wall(edges, wall)}"

        parts = [Step(f"{name}, wall {i}", "wall", place, partial(says, i)) for i in walls]
        text = partial(edge_words.leaf_text, self.problem, self.chosen, edges, k, walls)
        return Step(name, "edge", place, text, parts)

    def jump(self, name: str, place: Place, jumps: Jumps, walls: list[int], first: int) -> Step:
        """Its walls are numbered on from those of the edges."""

        def says(wall: int) -> str:
            where = jump_words.case_text(self.problem, self.chosen, jumps.cases[wall])
            return f"{where}, {self.wall(jumps, wall)}"

        parts = [Step(f"{name}, wall {first + i}", "wall", place, partial(says, i)) for i in walls]
        return _said(name, "jump", place, jump_words.leaf_text(self.problem), parts)

    def wall(self, table: Cover | Edges | Jumps, k: int) -> str:
        r = len(self.outputs)
        normals, offsets = table.normals[k, :, :r].tolist(), table.offsets[k].tolist()
        box = box_text(self.outputs, offsets[:r], outward, " and ")
        slabs = slabs_text(self.outputs, normals, offsets[r:], outward)
        return f"every {image(self.problem)} has {' and '.join([box, *slabs])}"

    def outer(self, cover: Cover, rule: Rule, k: int) -> str:
        match rule:
            case Rule.COVER:
                return self.wall(cover, k)
            case Rule.REGULAR:
                pivots = listed([self.inputs[i] for i in cover.pivots[k].tolist()])
                return (
                    f"∂{listed(self.outputs)}/∂{pivots} is regular, so with {pivots} off the "
                    f"limits no image is {boundary_point(self.problem)}{self.of}"
                )
            case Rule.INFEASIBLE:
                return f"no input meets {self.violated(cover, int(cover.violated[k]))}"
        return "a formula is undefined at every input"

    def violated(self, cover: Cover, number: int) -> str:
        row = number - len(self.constraints)
        used = [number] if row < 0 else np.flatnonzero(cover.combinations[row]).tolist()
        names = list(dict.fromkeys(self.constraints[j] for j in used))
        if len(names) == 1:
            return f"the constraint {label(names[0])}"
        return f"the constraints {joined(names)} together, as a weighted sum of them shows"

    def miss(self, name: str, miss: Miss, rule: str = "miss", part: str = "no point") -> Step:
        values = box_text(self.disturbances, miss.disturbances.tolist(), outward)
        text = f"{part} is reached{' for some ' * bool(values)}{values}"
        return _said(name, rule, Place(self.outputs, miss.box), text, [self.cover(name, miss)])

    def exclusion(self, name: str, fact: claims.Exclusion, ranges: Sequence[Projection]) -> Step:
        part = "no point strictly inside the excluded box" if fact.open else "no point"

        def outside(sides: Floats) -> str:
            box = cylinder(self.problem, evolve(fact, box=sides))
            found = (paving.excludes(box[list(outputs)]) for outputs, paving in ranges)
            i = next(i for i, excludes in enumerate(found) if excludes)
            return f"no point is reached, as none lies in the outer set of range {i}"

        def leaf(node: str, rule: Rule, k: int, place: Place) -> Step:
            if rule == Rule.OUTSIDE:
                return Step(node, "outside", place, partial(outside, place.box))
            if rule == Rule.CEILING:
                return ceiling_step(name, node, place, self.problem, fact)
            return self.miss(node, fact.misses[k], "missed", part)

        place = Place(self.outputs, fact.box)
        text = f"the range has no point {'strictly inside' if fact.open else 'in'} this box"
        return _said(
            name, "exclusion", place, text, [tree_steps(f"{name}, ", fact.tree, place, leaf)]
        )

    def reach(self, name: str, fact: claims.Reach) -> Step:
        def says(k: int) -> str:
            source = box_text(self.inputs, fact.tiles.boxes[k].tolist(), outward)
            return f"{self.tile(fact.tiles, k)}, from {source}"

        def leaf(node: str, rule: Rule, k: int, place: Place) -> Step:
            if rule == Rule.LOOP:
                return self.loop(node, place, fact.loops[k])
            return Step(node, "tile", place, partial(says, k))

        root = Place(self.outputs + self.disturbances, np.vstack([fact.box, self.disturbed]))
        parts = [tree_steps(f"{name}, ", fact.tree, root, leaf)]
        return _said(name, "reach", Place(self.outputs, fact.box), "every point is reached", parts)
