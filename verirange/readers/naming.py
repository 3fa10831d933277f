"""Names for the outputs and constraints of a problem that is given in Python."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from verirange.base.errors import InputError
from verirange.base.messages import at
from verirange.model.graph import Term
from verirange.model.names import canonical, check_label
from verirange.readers.formulas.parser import Scope
from verirange.readers.namesakes import aliases_for, tell_apart


def named_outputs(
    groups: Mapping[object, list[object]],
    names: str | Sequence[str] | None,
    scope: Scope,
    term: Callable[[object], Term],
) -> dict[str, Term]:
    """From values under their keys, or all under None. The names join the scope."""
    keyed = list(groups) != [None]
    labels, values = [], list[object]()
    for key, members in groups.items():
        stem = check_label(key) if keyed else _unused("f", scope)
        labels += [stem] if len(members) == 1 else [f"{stem}{i}" for i in range(len(members))]
        values += members
    if not values:
        raise InputError("there are no outputs")
    if names is not None:
        given = [n.strip() for n in names.split(",")] if isinstance(names, str) else list(names)
        if len(given) != len(values):
            raise InputError(f"there are {len(given)} names for {len(values)} values")
        if keyed and set(map(check_label, given)) == set(labels):
            values = [values[labels.index(name)] for name in given]
        labels = given
    labels = list(map(check_label, labels))
    name, count = Counter(map(canonical, labels)).most_common(1)[0]
    if count > 1:
        raise InputError(f"two outputs are named {name!r}")
    roots = {}
    for label, value in zip(labels, values, strict=True):
        with at(f"output {label}"):
            roots[label] = term(value)
    _join(scope, {canonical(label): root for label, root in roots.items()})
    return roots


def _join(scope: Scope, outputs: Mapping[str, Term]) -> None:
    shared = [key for key, root in outputs.items() if scope.terms.setdefault(key, root) != root]
    for key, aliases in aliases_for(shared, scope.terms).items():
        tell_apart(scope, key, aliases, outputs[key])


def _unused(stem: str, scope: Scope) -> str:
    """A stem for names that no input has."""
    while any(name.rstrip("0123456789") == stem for name in scope.terms):
        stem += "_"
    return stem


def labelled(
    constraints: object, items: Callable[[object], Iterable[object]]
) -> Mapping[str, object]:
    if isinstance(constraints, Mapping):
        return constraints
    listed = () if constraints is None else items(constraints)
    return {f"c{i}": constraint for i, constraint in enumerate(listed)}
