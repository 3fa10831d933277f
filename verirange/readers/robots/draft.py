"""An arm's formulas in the making, with a name for each coordinate on the way."""

from collections.abc import Sequence
from itertools import count

from attrs import Factory, define, evolve

from verirange.base import quotas
from verirange.model.graph import Builder, Term
from verirange.model.names import canonical, is_name
from verirange.model.problem import Span
from verirange.model.wording import Linkage, Wording
from verirange.readers.robots import motions
from verirange.readers.robots.joints import AXES, Drive, Triple
from verirange.readers.robots.motions import Signed, Vector

_STEM_LENGTH = quotas.NAME_LENGTH - 10  # leaves room to tell equal names apart


@define
class Draft:
    limits: Sequence[Span]
    builder: Builder = Factory(Builder)
    definitions: dict[str, Term] = Factory(dict)
    taken: set[str] = Factory(lambda: set(AXES))

    def variables(self) -> tuple[Span, ...]:
        """Named for their joints. Those whose names suit a formula have the first choice."""
        ranked = sorted(self.limits, key=lambda span: not is_name(span.name))
        names = {span.name: self._fresh(span.name) for span in ranked}
        return tuple(evolve(span, name=names[span.name]) for span in self.limits)

    def constants(self, triple: Triple) -> Vector:
        return [motions.value_of(self.builder, x) for x in triple]

    def motion(self, drive: Drive) -> Signed:
        """How far a joint has moved. A locked one is a number, so that it costs nothing."""
        position, limits = next(x for x in enumerate(self.limits) if x[1].name == drive.leader)
        leader = Signed(self.builder.variable(position))
        if limits.lo is not None and limits.lo == limits.hi:
            leader = motions.value_of(self.builder, limits.lo)
        multiplier = motions.number(self.builder, drive.multiplier)
        return multiplier * leader + motions.number(self.builder, drive.offset)

    def named(self, wish: str, value: Signed) -> Signed:
        """The value by a name, unless it is a number or has a name."""
        if not self.builder.arguments(value.size):
            return value
        self.definitions[self._fresh(wish)] = value.term
        return Signed(self.builder.variable(len(self.limits) + len(self.definitions) - 1))

    def coordinates(self, vector: Vector, before: str = "", after: str = "") -> Vector:
        """A vector by the names x, y and z, with these texts around them."""
        return list(map(self.named, (f"{before}{axis}{after}" for axis in AXES), vector))

    def finished(self, roots: Sequence[Term], linkage: Linkage) -> Wording:
        graph = self.builder.graph([*self.definitions.values(), *roots])
        return Wording(tuple(self.definitions), graph, linkage)

    def _fresh(self, wish: str) -> str:
        """A name for formulas that is not taken: the wish itself if it can be."""
        name = wish
        if not is_name(name):
            name = "".join(char if is_name(f"_{char}") else "_" for char in wish[:_STEM_LENGTH])
            name = name if is_name(name) else f"q_{name}"
        stem, numbers = name[:_STEM_LENGTH], count(2)
        while canonical(name) in self.taken:
            name = f"{stem}_{next(numbers)}"
        self.taken.add(canonical(name))
        return name
