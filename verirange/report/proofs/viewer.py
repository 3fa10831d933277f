"""A proof as one web page that needs no network. Its parts are in the folder page/."""

import gzip
import json
import re
from base64 import b64encode
from collections.abc import Iterator, Mapping
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from string import Template
from typing import NamedTuple

import numpy as np

from verirange.base.errors import InputError
from verirange.kernel.check import Theorem
from verirange.kernel.claims import QueryClaim
from verirange.kernel.rules.paving import Paving
from verirange.report.inputs import InputFinder, inputs_text
from verirange.report.meshes.mesh import mesh_of
from verirange.report.pictures.miniatures import miniature
from verirange.report.pictures.plots import Picture, figure_of, rendered
from verirange.report.pictures.views import View
from verirange.report.proofs.census import census, steps
from verirange.report.proofs.geometry import reasons_of, sets_of
from verirange.report.proofs.legend import MEANINGS
from verirange.report.proofs.steps import Visit
from verirange.report.words.phrases import counted
from verirange.report.words.statement import conclusion, statement

_SCRIPTS = ("tools", "rows", "cuts", "explain", "tree", "points", "scene", "solid", "page")
_MOST_STATES = 48  # that are drawn
_MOST_TRIANGLES = 50_000  # in each mesh of a scene, so that the slider moves freely
_DPI = 160
_CELL_HEIGHT = 720  # pixels
_INFINITY = re.compile(r'("(?:[^"\\]|\\.)*+")|Infinity')

_ROUGH = "The range is drawn for orientation; it is not part of this certificate."
_CLICK = "Click a point to see which step decided it."
_TURN = (
    "Drag to turn, scroll to zoom, and click a point to ask about it. The blue surface lies within "
    "the inner set, and the outer mesh around the outer set."
)
_NO_SCENE = (
    "Click a point of the slice to ask about it. For a picture that can be turned, install "
    "verirange[viewer] and export this page again."
)


class _Drawing(NamedTuple):
    html: str
    data: dict[str, str]
    """What the scripts unpack, by name."""
    form: str = ""
    """The form for a point, where that goes beside the drawing."""


def page(theorem: Theorem, visits: list[Visit], picture: Picture | None, find: InputFinder) -> str:
    drawing = _drawing(theorem, picture, find)
    omitted = sum(visit.omitted for visit in visits)
    body = _filled(
        "proof.html",
        title=escape(conclusion(theorem)),
        steps=counted(steps(theorem.claim), "step"),
        drawing=drawing.html,
        statement=escape(statement(theorem)),
        inputs=escape(inputs_text(theorem)),
        rules=_rules(theorem),
        point=drawing.form,
        states="".join(_states(theorem)),
        legend=_legend(theorem, visits),
        omitted=f"The depth limit leaves out {omitted:,} nodes." if omitted else "",
    )
    data = drawing.data | {"nodes": json.dumps(_nodes(visits))}
    return _document(conclusion(theorem), body, data)


def cell(theorem: Theorem, picture: Picture, find: InputFinder) -> str:
    """For a notebook: the drawing of a range of three outputs, without its proof, in a frame."""
    assert isinstance(picture.content, View)
    solid = _solid(theorem, picture, sets_of(theorem, picture.content, find))
    body = f'<div class="cell"><h1>{escape(picture.title)}</h1>{solid.html}</div>'
    return (
        f'<iframe title="The range" sandbox="allow-scripts allow-forms" '
        f'style="width: 100%; height: {_CELL_HEIGHT}px; border: 0" '
        f'srcdoc="{escape(_document(picture.title, body, solid.data))}"></iframe>'
    )


def has_scenes() -> bool:
    """Whether the library that draws a scene is installed."""
    return find_spec("plotly") is not None


def _drawing(theorem: Theorem, picture: Picture | None, find: InputFinder) -> _Drawing:
    """Only a range of two or three outputs can be asked about a point."""
    if picture is None:
        return _Drawing("", {})
    view = picture.content
    if not (theorem.paving and isinstance(view, View) and len(view.names) in (2, 3)):
        caption = _ROUGH if isinstance(theorem.claim, QueryClaim) else ""
        return _Drawing(_filled("flat.html", picture=_image(picture)[0], caption=caption), {})
    sets = sets_of(theorem, view, find) | reasons_of(theorem)
    if len(view.names) == 3:
        return _solid(theorem, picture, sets)
    image, margins = _image(picture)
    html = _filled("flat.html", picture=image, caption=_CLICK)
    return _Drawing(html, {"sets": _as_json(sets | {"margins": margins})}, _part("point.html"))


def _solid(theorem: Theorem, picture: Picture, sets: Mapping[str, object]) -> _Drawing:
    data = {"sets": _as_json(sets)}
    if has_scenes():
        scene, caption = '<div id="space"></div>', _TURN
        data |= _scene(theorem)
    else:
        scene, caption = _image(picture)[0], _NO_SCENE
    html = _filled("solid.html", scene=scene, caption=caption, point=_part("point.html"))
    return _Drawing(html, data)


def _part(name: str) -> str:
    return (files("verirange.report.proofs") / "page" / name).read_text(encoding="utf-8")


def _filled(name: str, **texts: str) -> str:
    return Template(_part(name)).substitute(texts)


def _document(title: str, body: str, data: Mapping[str, str]) -> str:
    blocks = (
        f'<script type="text/plain" id="{name}-data">{_packed(text)}</script>'
        for name, text in data.items()
    )
    script = "\n".join(_part(f"{name}.js") for name in _SCRIPTS)
    return _filled(
        "page.html",
        title=escape(title),
        style=_part("page.css"),
        body=body,
        data="\n".join(blocks),
        script=script,
    )


def _as_json(value: object) -> str:
    """JSON.parse reads 1e999 as infinity. The word stays as it is in a string."""
    return _INFINITY.sub(
        lambda found: found[1] or "1e999", json.dumps(value, separators=(",", ":"))
    )


def _packed(text: str) -> str:
    """Small, and with no character that means anything in HTML."""
    return b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()


def _image(picture: Picture) -> tuple[str, list[list[float]]]:
    """The picture, and where its first axes lie in it, as shares of its width and its height."""
    figure = figure_of(picture)
    png = b64encode(rendered(figure, dpi=_DPI)).decode()
    margins = figure.axes[0].get_position().get_points().T.tolist()
    return f'<img id="picture" alt="The result" src="data:image/png;base64,{png}">', margins


def _scene(theorem: Theorem) -> dict[str, str]:
    """The library and the meshes."""
    from plotly.offline import get_plotlyjs

    assert theorem.paving is not None
    meshes = {
        "inner": _mesh(theorem.paving, outer=False),
        "outer": _mesh(theorem.paving, outer=True),
    }
    return {"plotly": get_plotlyjs(), "meshes": _as_json(meshes)}


def _mesh(paving: Paving, *, outer: bool) -> dict[str, object]:
    try:
        vertices, triangles = mesh_of(paving, _MOST_TRIANGLES, outer=outer)
    except InputError:  # the set is unbounded, so only the slice can show it
        return {"vertices": [], "triangles": []}
    return {"vertices": vertices.tolist(), "triangles": triangles.tolist()}


def _legend(theorem: Theorem, visits: list[Visit]) -> str:
    used = {visit.step.rule for visit in visits} | census(theorem.claim).keys()
    return "\n".join(
        f'<dt><span class="rule {rule}">{rule}</span></dt><dd>{meaning}</dd>'
        for rule, meaning in MEANINGS.items()
        if rule in used
    )


def _rules(theorem: Theorem) -> str:
    counts = census(theorem.claim).most_common()
    return "\n".join(
        f'<tr><th><span class="rule {rule}">{rule}</span></th><td>{count:,}</td>'
        f'<td><div class="bar" style="width: {count / counts[0][1]:.1%}"></div></td></tr>'
        for rule, count in counts
    )


def _states(theorem: Theorem) -> Iterator[str]:
    """A small picture of each stage's set in the plane or, if they are many, of some of them."""
    pavings = {f"range {i}, ": paving for i, paving in enumerate(theorem.ranges)}
    if theorem.paving:
        pavings[""] = theorem.paving
    flat = [
        (f"{prefix}stage {k}", known)
        for prefix, paving in pavings.items()
        for k, known in enumerate(paving.states)
        if len(known.hull) == 2
    ]
    for i in np.linspace(0, len(flat) - 1, min(len(flat), _MOST_STATES)).round().astype(int):
        name, known = flat[i]
        png = b64encode(miniature(known)).decode()
        yield f'<a data-step="{name}"><img alt="" src="data:image/png;base64,{png}">{name}</a>'


def _nodes(visits: list[Visit]) -> list[tuple[object, ...]]:
    places = {visit.step: i for i, visit in enumerate(visits)}
    return [
        (x.name, x.rule, str(x.place), x.conclusion(), x.below, places[parent] if parent else -1)
        for x, parent, *_ in visits
    ]
