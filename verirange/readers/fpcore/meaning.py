"""What an FPCore expression means over the reals, as terms of a graph. Loops are unrolled."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import combinations, pairwise
from typing import NamedTuple, TypeAlias

from attrs import Factory, define

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.model.graph import Builder, Term
from verirange.readers.formulas.absorption import Absorption
from verirange.readers.formulas.parser import Scope, parse
from verirange.readers.fpcore import conditions, vocabulary
from verirange.readers.fpcore.absorption import absorbed
from verirange.readers.fpcore.conditions import Comparison, Condition, Junction, Relation
from verirange.readers.fpcore.contexts import Context, is_whole
from verirange.readers.fpcore.syntax import (
    Form,
    Item,
    Word,
    fault,
    is_symbol,
    number,
    properties,
    scaled,
)

Value: TypeAlias = Term | Condition | list[Term]
Names: TypeAlias = Mapping[str, Value | None]
"""None stands for the index of a `for`, outside that loop's updates."""

_COMPARISONS: Mapping[str, tuple[Relation, int]] = {
    "<": ("<", 1),
    "<=": ("<=", 1),
    ">": ("<", -1),
    ">=": ("<=", -1),
    "==": ("==", 1),
    "!=": ("!=", 1),
}
"""Each as a relation, and -1 if its sides are exchanged."""

_SPECIAL = ("let", "let*", "if", "while", "while*", "for", "for*", "!", "not", "array", "ref")
_OPERATIONS = dict.fromkeys(
    [
        *vocabulary.ARITHMETIC,
        *vocabulary.FORMULAS,
        *vocabulary.ON_CONSTANTS,
        *vocabulary.TESTS,
        *_COMPARISONS,
        "digits",
    ]
)
_NAMES_PER_STEP, _STEPS_PER_FORMULA = 256, 8  # these take about as long as so many plain steps
_NOT_WHOLE = (
    "this has the precision of an integer, but may not be one, and rounding is not read; "
    "give it another precision, as in (! :precision binary64 …)"
)
_STRAY_INDEX = (
    "is the index of a `for`, and FPCore's tools differ on its value before and after the loop; "
    "use it only in the updates, or rename it"
)
_UNCOUNTED = (
    "how often this loop runs depends on the inputs, so it cannot be unrolled; "
    "if an argument is its count, fix that with a limit such as 'N=10'"
)


class Routine(NamedTuple):
    """A core that others may call."""

    arguments: Mapping[str, Mapping[str, Item]]
    """Each with its own properties."""
    properties: Mapping[str, Item]
    body: Item


@define
class Reading:
    """The scratch space in which one core is read."""

    routines: Mapping[str, Routine | None]
    """None for an identifier that several cores have."""
    builder: Builder = Factory(Builder)
    varying: set[Term] = Factory(set)
    """The terms that read a variable."""
    numbers: dict[str, Term] = Factory(dict)
    steps: int = 0
    context: Context = Factory(Context)
    integers: set[Term] = Factory(set)
    """Terms that are known to be whole."""
    absorptions: list[Absorption] = Factory(list)

    def variable(self, position: int) -> Term:
        self.varying.add(term := self.builder.variable(position))
        return term

    def real(self, item: Item, names: Names) -> Term:
        if not isinstance(value := self.value(item, names), Term):
            raise fault(item, "expected a number here")
        return value

    def truth(self, item: Item, names: Names) -> Condition:
        if not isinstance(value := self.value(item, names), bool | Comparison | Junction):
            raise fault(item, "expected a condition here, such as (< x 1)")
        return value

    def within(self, pairs: Mapping[str, Item], item: Item, names: Names) -> Value:
        """The value of an expression under some properties."""
        outer, self.context = self.context, self.context.within(pairs)
        found = self.value(item, names)
        self.context = outer
        return found

    def value(self, item: Item, names: Names) -> Value:
        self._spend(1)
        if isinstance(item, Word):
            if item.text not in names:
                return self._rounded(item, self._literal(item), self.context)
            if (named := names[item.text]) is None:
                raise fault(item, f"{quoted(item.text)} {_STRAY_INDEX}")
            return named
        match item.head, item.items[1:]:
            case "let" | "let*", (bindings, body):
                return self.value(body, self._bound(item, _rows(bindings, 2), 1, names))
            case "if", (condition, then, otherwise):
                return self._if(item, self.truth(condition, names), then, otherwise, names)
            case "while" | "while*", (condition, bindings, body):
                return self.value(body, self._while(item, condition, _rows(bindings, 3), names))
            case "for" | "for*", (counters, bindings, body):
                found = self._for(item, _rows(counters, 2), _rows(bindings, 3), names)
                return self.value(body, found)
            case "!", rest if len(inner := properties(rest)[1]) == 1:
                return self.within(properties(rest)[0], inner[0], names)
            case "and" | "or", parts:
                truths = [self.truth(part, names) for part in parts]
                return conditions.joined(truths, every=item.head == "and")
            case "not", (part,):
                return self._negated(item, self.truth(part, names))
            case "array", parts if parts:
                return [self.real(part, names) for part in parts]
            case "ref", (array, index):
                return self._entry(item, self.value(array, names), self.real(index, names))
            case head, _ if head in _SPECIAL:
                raise fault(item, f"this `{head}` has a part too few or too many")
            case head, parts if head in self.routines:
                return self._call(item, [self.value(part, names) for part in parts])
        _require_operation(item, self.routines)
        args = [self.real(part, names) for part in item.items[1:]]
        if item.head in _COMPARISONS:
            return self._chain(item, args)
        if item.head in vocabulary.TESTS:
            _require_count(item, 1)
            return self._test(item, args[0])
        result = self._derived(self._operation(item, args), args)
        self._absorb(item, item.head, absorbed(item.head, args), result)
        return self._rounded(item, result, self.context)

    def _rounded(self, item: Item, value: Value, context: Context) -> Value:
        """A value that FPCore would round. To an integer, that must change nothing."""
        if context.whole and isinstance(value, Term) and not is_whole(value, self.integers):
            raise fault(item, _NOT_WHOLE)
        return value

    def _absorb(self, form: Form, name: str, operands: Sequence[Term], result: Term) -> None:
        doubted = (operand for operand in operands if not self.builder.defined(operand))
        self.absorptions += [Absorption(name, x, result, partial(fault, form)) for x in doubted]

    def _call(self, form: Form, given: Sequence[Value]) -> Value:
        routine = self.routines[form.head]
        if routine is None or form.head in _OPERATIONS:
            other = "another core" if routine is None else "an operation"
            raise fault(form, f"`{form.head}` names both a core and {other}; rename the core")
        _require_count(form, len(routine.arguments))
        context = Context().within(routine.properties)
        names = {
            word: self._rounded(part, value, context.within(own))
            for (word, own), part, value in zip(
                routine.arguments.items(), form.items[1:], given, strict=True
            )
        }
        return self.within(routine.properties, routine.body, names)

    def _negated(self, form: Form, condition: Condition) -> Condition:
        """A comparison with NaN is false, so its negation is true."""
        negated = conditions.negated(condition)
        for left, _, right in conditions.comparisons_in(negated):
            if not (self.builder.defined(left) and self.builder.defined(right)):
                self._absorb(form, "not", [left, right], left - right)
        return negated

    def _spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > quotas.UNROLLED_STEPS:
            raise InputError(
                f"it takes more than {quotas.UNROLLED_STEPS:,} steps to unroll its loops and calls"
            )

    def _derived(self, term: Term, sources: Sequence[Term]) -> Term:
        if self.builder.rational(term) is None and not self.varying.isdisjoint(sources):
            self.varying.add(term)
        return term

    def _literal(self, word: Word) -> Value:
        text = word.text
        if text in self.numbers:
            return self.numbers[text]
        if text in ("TRUE", "FALSE"):
            return text == "TRUE"
        if text in vocabulary.CONSTANTS:
            return parse(vocabulary.CONSTANTS[text], Scope(self.builder))
        with at(f"line {word.line}"):
            found = number(text)
        if found is None:
            reason = vocabulary.REFUSALS.get(text, "is neither a variable here nor a number")
            raise fault(word, f"{quoted(text)} {reason}")
        return self.numbers.setdefault(text, self.builder.constant(found))

    def _bound(self, form: Form, rows: Sequence[Form], column: int, names: Names) -> Names:
        """With each row's name set: all at once, or one after another in a starred form."""
        self._spend(1 + len(names) // _NAMES_PER_STEP)
        found = dict(names)
        for row in rows:
            found[row.head] = self.value(row.items[column], found if "*" in form.head else names)
        return found

    def _while(self, form: Form, condition: Item, rows: Sequence[Form], names: Names) -> Names:
        if isinstance(condition, Word) and condition.text == "TRUE":
            raise fault(form, "this loop never ends")
        names = self._bound(form, rows, 1, names)
        while (going := self.truth(condition, names)) is not False:
            if going is not True:
                raise fault(form, _UNCOUNTED)
            names = self._bound(form, rows, 2, names)
        return names

    def _for(
        self, form: Form, counters: Sequence[Form], rows: Sequence[Form], names: Names
    ) -> Names:
        def counted(names: Names, counts: Sequence[tuple[str, int]]) -> Names:
            if not counts:
                return self._bound(form, rows, 2, names)
            for i in range(counts[0][1]):
                self._spend(1)
                names = counted({**names, counts[0][0]: self.builder.constant(i)}, counts[1:])
            return names

        counts = [(row.head, self._count(row, names)) for row in counters]
        indices = dict.fromkeys(row.head for row in counters)
        if len(indices) < len(counters) or any(row.head in indices for row in rows):
            raise fault(form, "an index of this loop has the name of another of its variables")
        return {**counted(self._bound(form, rows, 1, {**names, **indices}), counts), **indices}

    def _count(self, row: Form, names: Names) -> int:
        count = self.builder.rational(self.real(row.items[1], names))
        if count is None:
            raise fault(row, _UNCOUNTED)
        if count.denominator != 1:
            raise fault(row, "a loop's count must be a whole number")
        return int(count)

    def _entry(self, form: Form, array: Value, index: Term) -> Term:
        place = self.builder.rational(index)
        if not isinstance(array, list) or place not in range(len(array)):
            raise fault(form, "`ref` needs an array, and a constant index that lies within it")
        return array[int(place or 0)]

    def _if(
        self, form: Form, condition: Condition, then: Item, otherwise: Item, names: Names
    ) -> Value:
        if isinstance(condition, bool):
            return self.value(then if condition else otherwise, names)
        sides = [side for x in conditions.comparisons_in(condition) for side in (x.left, x.right)]
        self._spend(len(sides))

        def chosen(a: Term, b: Term) -> Term:
            result = self._derived(conditions.chosen(condition, a, b), [a, b, *sides])
            self._absorb(form, "if", sides, result)
            return result

        match self.value(then, names), self.value(otherwise, names):
            case Term() as a, Term() as b:
                return chosen(a, b)
            case list() as a, list() as b if len(a) == len(b):
                return list(map(chosen, a, b))
            case (bool() | Comparison() | Junction()) as p, (
                (bool() | Comparison() | Junction()) as q
            ):
                cases = ([condition, p], [self._negated(form, condition), q])
                either = [conditions.joined(case, every=True) for case in cases]
                return conditions.joined(either, every=False)
        raise fault(then, "the two branches of this `if` are of different kinds")

    def _chain(self, form: Form, sides: Sequence[Term]) -> Condition:
        if not 2 <= len(sides) <= quotas.COMPARISONS:
            raise fault(form, f"`{form.head}` compares from 2 to {quotas.COMPARISONS} numbers")
        relation, way = _COMPARISONS[form.head]
        links = []
        for pair in combinations(sides, 2) if relation == "!=" else pairwise(sides):
            left, right = pair[::way]
            links.append(self._compared(Comparison(left, relation, right)))
        return conditions.joined(links, every=True)

    def _compared(self, comparison: Comparison) -> Condition:
        sides = (comparison.left, comparison.right)
        if not self.varying.isdisjoint(sides):
            return comparison
        self._spend(len(self.builder.below(sides)))
        return conditions.settled(comparison)

    def _test(self, form: Form, argument: Term) -> bool:
        if not self.builder.defined(argument):
            raise fault(form, f"`{form.head}` of what may be undefined has no meaning in the reals")
        return vocabulary.TESTS[form.head]

    def _operation(self, form: Form, args: list[Term]) -> Term:
        name = form.head
        if name == "-" and len(args) == 1:
            return -args[0]
        if name in vocabulary.ARITHMETIC:
            if len(args) < 2 or (len(args) > 2 and name not in "+*"):
                _require_count(form, 2)
            return reduce(lambda a, b: a.apply(vocabulary.ARITHMETIC[name], b), args)
        if name in vocabulary.FORMULAS:
            count, formula = vocabulary.FORMULAS[name]
            _require_count(form, count)
            self._spend(_STEPS_PER_FORMULA)
            scope = Scope(self.builder, dict(zip(vocabulary.ARGUMENTS, args, strict=False)))
            try:
                return parse(formula, scope)
            except InputError as error:  # its column is one of the formula, not of the file
                raise fault(form, str(error).partition(": ")[2].splitlines()[0]) from None
        count, compute = (3, scaled) if name == "digits" else vocabulary.ON_CONSTANTS[name]
        _require_count(form, count)
        exact = [x for x in map(self.builder.rational, args) if x is not None]
        if len(exact) < count:
            raise fault(form, f"`{name}` is taken only of exact constants, such as a counter")
        if count == 2 and not exact[1]:
            raise fault(form, f"this `{name}` divides by zero")
        if name == "nearbyint":
            return self.builder.constant(self.context.nearby(*exact))
        with at(f"line {form.line}"):
            return self.builder.constant(Fraction(compute(*exact)))


def _rows(bindings: Item, width: int) -> list[Form]:
    """The [name value …] of a `let` or a loop."""
    rows = bindings.items if isinstance(bindings, Form) else (bindings,)
    forms = [row for row in rows if isinstance(row, Form) and row.head and len(row.items) == width]
    if len(forms) < len(rows):
        shape = "[name value]" if width == 2 else "[name first next]"
        raise fault(bindings, f"expected a list of {shape}")
    for row in forms:
        if not is_symbol(row.head):
            raise fault(row, f"{quoted(row.head)} cannot be a name")
    return forms


def _require_count(form: Form, count: int) -> None:
    if (given := len(form.items) - 1) != count:
        raise fault(form, f"`{form.head}` takes {count} argument{'s' * (count != 1)}, not {given}")


def _require_operation(form: Form, routines: Mapping[str, Routine | None]) -> None:
    if form.head not in _OPERATIONS:
        if reason := vocabulary.REFUSALS.get(form.head):
            raise fault(form, f"`{form.head}` {reason}")
        if not form.head:
            raise fault(form, "expected an operation after this bracket")
        hint = advice(form.head, [*_OPERATIONS, *routines])
        raise fault(form, f"unknown operation {quoted(form.head)}; {hint}")
