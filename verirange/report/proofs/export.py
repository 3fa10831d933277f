"""The proof tree as text, JSON, Graphviz DOT, a web page or a networkx graph."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from verirange.base.errors import InputError
from verirange.base.messages import advice, quoted
from verirange.kernel.check import Theorem
from verirange.report.inputs import InputFinder
from verirange.report.proofs.census import census, steps
from verirange.report.proofs.proof import proof_of
from verirange.report.proofs.steps import Visit, walk
from verirange.report.words.numbers import plain
from verirange.report.words.statement import statement

if TYPE_CHECKING:
    from networkx import DiGraph

    from verirange.report.pictures.plots import Picture

_INDENTS = 32  # deeper lines give their depth as a number
_FILLS = {
    **dict.fromkeys(("tile", "inclusion", "seed", "witness"), "#cce3f0"),
    **dict.fromkeys(("cover", "wall", "below"), "#faeccc"),
    **dict.fromkeys(("regular", "edge", "jump", "infeasible", "undefined", "outside"), "#eef0f2"),
    "slope": "#eef0f2",
}


def export(
    theorem: Theorem,
    format: str,
    depth: int | None,
    picture: Callable[[], Picture | None],
    find: InputFinder,
) -> str:
    """Only the web page asks for the picture, and for inputs."""
    writers: dict[str, Callable[[Theorem, list[Visit]], str]] = {
        "text": _text,
        "json": _json,
        "dot": _dot,
        "html": partial(_html, picture, find),
    }
    if not isinstance(format, str) or format not in writers:
        raise InputError(f"unknown format {quoted(format)}; {advice(str(format), writers)}")
    return writers[format](theorem, _visits(theorem, depth))


def graph(theorem: Theorem, depth: int | None) -> DiGraph[str]:
    """An edge leads from each step to each of its children."""
    import networkx

    visits = _visits(theorem, depth)
    tree: DiGraph[str] = networkx.DiGraph(**_overview(theorem, visits))
    tree.add_nodes_from((visit.step.name, _attributes(visit)) for visit in visits)
    tree.add_edges_from((parent.name, step.name) for step, parent, *_ in visits if parent)
    return tree


def _visits(theorem: Theorem, depth: int | None) -> list[Visit]:
    if depth is not None and (
        isinstance(depth, bool) or not isinstance(depth, Integral) or depth < 0
    ):
        raise InputError(f"the depth must be a whole number from 0 up, not {quoted(depth)}")
    return list(walk(proof_of(theorem), depth))


def _overview(theorem: Theorem, visits: list[Visit]) -> dict[str, Any]:
    return {
        "statement": statement(theorem),
        "steps": steps(theorem.claim),
        "rules": dict(census(theorem.claim).most_common()),
        "omitted": sum(visit.omitted for visit in visits),
    }


def _attributes(visit: Visit) -> dict[str, Any]:
    """Here the box is exact."""
    step = visit.step
    return {
        "rule": step.rule,
        "box": dict(zip(step.place.names, map(tuple, step.place.box.tolist()), strict=True)),
        "conclusion": step.conclusion(),
        "depth": visit.depth,
        "omitted": visit.omitted,
    }


def _heading(theorem: Theorem, visits: list[Visit]) -> Iterator[str]:
    found = _overview(theorem, visits)
    yield from found["statement"].splitlines()
    yield ""
    yield f"Nodes by rule: {', '.join(f'{rule} {n:,}' for rule, n in found['rules'].items())}."
    if omitted := found["omitted"]:
        yield f"The depth limit leaves out {omitted:,} of {omitted + len(visits):,} nodes."


def _left_out(visit: Visit) -> str:
    return f"[{visit.omitted:,} more below]" if visit.omitted else ""


def _text(theorem: Theorem, visits: list[Visit]) -> str:
    def line(visit: Visit) -> str:
        deep = f"[depth {visit.depth}] " if visit.depth > _INDENTS else ""
        return f"{'  ' * min(visit.depth, _INDENTS)}{deep}{visit.step} {_left_out(visit)}".rstrip()

    return "\n".join([*_heading(theorem, visits), "", *map(line, visits), ""])


def _json(theorem: Theorem, visits: list[Visit]) -> str:
    """The nodes are a flat list, since readers of JSON limit its nesting."""

    def node(visit: Visit) -> dict[str, Any]:
        found = {"id": visit.step.name, "parent": visit.parent and visit.parent.name}
        found |= _attributes(visit)
        return found if np.isfinite(visit.step.place.box).all() else plain(found)

    record = _overview(theorem, visits) | {"nodes": list(map(node, visits))}
    return json.dumps(record, allow_nan=False) + "\n"


def _dot(theorem: Theorem, visits: list[Visit]) -> str:
    lines = [
        "digraph proof {",
        '  graph [rankdir=LR, labelloc=t, labeljust=l, fontname="Helvetica"];',
        f"  label={_label(*_heading(theorem, visits))};",
        '  node [shape=box, style="filled,rounded", fontname="Helvetica", fontsize=10];',
    ]
    for visit in visits:
        step, says = visit.step, visit.step.conclusion().replace(" and ", "\nand ").split("\n")
        texts = (f"{step.name} ({step.rule})", str(step.place), *says, _left_out(visit))
        fill = _FILLS.get(step.rule, "white")
        lines.append(f'  "{step.name}" [label={_label(*filter(None, texts))}, fillcolor="{fill}"];')
        if visit.parent:
            lines.append(f'  "{visit.parent.name}" -> "{step.name}";')
    return "\n".join([*lines, "}", ""])


def _label(*lines: str) -> str:
    """Lines set flush left. Graphviz would read backslashes as escapes, and & as an entity."""
    escaped = (x.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for x in lines)
    return '"' + "".join(f"{line}\\l" for line in escaped) + '"'


def _html(
    picture: Callable[[], Picture | None], find: InputFinder, theorem: Theorem, visits: list[Visit]
) -> str:
    from verirange.report.proofs.viewer import page

    return page(theorem, visits, picture(), find)
