"""Meshes are closed, and keep to their side of the proved sets and of the true range."""

import json
from functools import cache

import numpy as np
import pytest
import trimesh
from solids import SOLIDS, solid

import verirange as vr
from verirange.cli import main
from verirange.files.writing import MESHES
from verirange.report.meshes import mesh
from verirange.report.meshes.marching import surface_of

FEW = 12_000  # triangles
CUBE = dict.fromkeys("abc", (0, 1))
SIDES = pytest.mark.parametrize("outer", [False, True], ids=["inner", "outer"])


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr(mesh, "MOST_TRIANGLES", FEW)


@cache
def mesh_of(name, outer):
    return trimesh.Trimesh(*mesh.mesh_of(solid(name)._paving, FEW, outer=outer), process=False)


def cross(u, v):
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def windings(corners, x, y, heights):
    """How often the triangles wind around some points of one upright line."""
    flat = corners[..., :2] - (x, y)
    weights = cross(np.roll(flat, -1, axis=1), np.roll(flat, -2, axis=1))
    hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
    levels = (weights[hit] * corners[hit, :, 2]).sum(axis=1) / weights[hit].sum(axis=1)
    return (levels > heights[:, None]) @ np.sign(weights[hit, 0])


@SIDES
@pytest.mark.parametrize("name", SOLIDS)
def test_a_mesh_is_closed_and_loses_little(name, outer):
    found = mesh_of(name, outer)
    assert found.is_watertight and found.is_winding_consistent and len(found.faces) <= FEW
    assert (found.vertices.astype(np.float32) == found.vertices).all()
    assert len(np.unique(found.vertices, axis=0)) == len(found.vertices)
    share = found.volume / solid(name).volume[outer]
    assert 1 <= share < 1.25 if outer else 0.75 < share <= 1


@SIDES
@pytest.mark.parametrize("name", SOLIDS)
def test_the_surface_keeps_to_its_side(name, outer):
    corners = mesh_of(name, outer).triangles
    weights = np.random.default_rng(0).dirichlet([0.4] * 3, (len(corners), 8))
    points = np.concatenate([corners, weights @ corners], axis=1).reshape(-1, 3)
    assert (SOLIDS[name][1](*points.T) != outer).all()
    window = solid(name)._paving.window.outward
    asked = ((window[:, 0] <= points) & (points <= window[:, 1])).all(axis=1)
    assert set(solid(name).classify(points[asked])) == {"outside" if outer else "inside"}


@SIDES
@pytest.mark.parametrize("name", SOLIDS)
def test_the_inner_mesh_holds_only_the_range_and_the_outer_one_all_of_it(name, outer):
    rng, (lo, hi) = np.random.default_rng(0), mesh_of(name, True).bounds
    heights, corners = np.linspace(lo[2], hi[2], 301), np.array(mesh_of(name, outer).triangles)
    lines = rng.uniform(lo[:2], hi[:2], (60, 2))
    held = np.array([windings(corners, x, y, heights) for x, y in lines])
    reached = SOLIDS[name][1](*np.broadcast_arrays(lines[:, :1], lines[:, 1:], heights))
    assert set(held.ravel()) == {0, 1}
    assert (held >= reached).all() if outer else (held <= reached).all()


@SIDES
def test_a_through_hole_stays_open(outer):
    corners = np.array(mesh_of("cut cells", outer).triangles)
    assert not windings(corners, 0.1, 0.2, np.linspace(-1, 2, 3001)).any()


def test_any_lattice_gives_a_closed_surface():
    solid_points = np.pad(np.random.default_rng(0).random((18, 18, 18)) < 0.5, 1)
    points, axes, triangles = surface_of(solid_points)
    found = trimesh.Trimesh(points + np.eye(3)[axes] / 2, triangles, process=False)
    assert found.is_watertight and found.is_winding_consistent
    assert found.volume == pytest.approx(solid_points.sum(), rel=0.2)


@pytest.mark.parametrize("suffix", MESHES)
def test_every_format_holds_the_very_triangles(tmp_path, suffix):
    solid("badly scaled").save_mesh(path := tmp_path / f"a{suffix}", outer=True)
    read = trimesh.load_mesh(path, process=False)
    assert (read.triangles == mesh_of("badly scaled", True).triangles).all()


def identity(**options):
    return vr.Problem.trace(lambda a, b, c: (a, b, c), CUBE, **options)


def pole():
    return vr.Problem.trace(lambda a, b, c: (1 / a, b, c), CUBE)


def plane():
    return vr.Problem.trace(lambda a, b, c: (a, b, 0 * c), CUBE)


@pytest.mark.parametrize(
    ("make", "name", "outer", "message"),
    [
        (identity, "a.step", False, r"must end in \.stl or"),
        (lambda: vr.Problem.example("linear"), "a.stl", False, "three outputs, not 2"),
        (lambda: identity(constraints="a >= 2"), "a.stl", True, "the range is empty"),
        (plane, "a.stl", False, "the inner set is empty"),
        (pole, "a.stl", True, "ask for a window"),
    ],
)
def test_what_has_no_mesh_says_why(tmp_path, make, name, outer, message):
    problem = make()
    result = vr.range_of(problem, 0.5, outputs=problem.outputs, time_limit=0.3)
    with pytest.raises(vr.InputError, match=message):
        result.save_mesh(tmp_path / name, outer=outer)
    assert not list(tmp_path.iterdir())


def test_a_flat_range_has_an_outer_mesh():
    result = vr.range_of(plane(), outputs="f0,f1,f2")
    found = trimesh.Trimesh(*mesh.mesh_of(result._paving, FEW, outer=True), process=False)
    assert found.is_watertight
    assert windings(np.array(found.triangles), 0.3, 0.6, np.array([0.0])) == 1


def test_the_command_writes_both_meshes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = "range example:shell --gap 10% --mesh in.stl --outer-mesh out.ply --json"
    assert main(line.split()) == 0
    record = json.loads(capsys.readouterr().out)
    inner, outer = map(trimesh.load_mesh, ("in.stl", "out.ply"))
    assert inner.is_volume and outer.is_volume
    assert inner.volume <= record["inner_volume"] <= record["outer_volume"] <= outer.volume


@pytest.mark.parametrize("more", ["example:arm2", "example:shell --outputs x,y"])
def test_the_command_refuses_a_flat_mesh_before_it_searches(tmp_path, capsys, more):
    assert main(["range", *more.split(), "--mesh", str(tmp_path / "a.stl")]) == 2
    out, err = capsys.readouterr()
    assert not out and "three outputs, not 2" in err


def test_an_unbounded_inner_set_that_goes_on_past_its_grid():
    pole = vr.Problem.trace(lambda a, b, c: (1 / a, b, c), CUBE)
    paving = vr.range_of(pole, 0.5)._paving
    found = trimesh.Trimesh(*mesh.mesh_of(paving, FEW, outer=False), process=False)
    assert found.is_watertight and paving.classify(found.vertices)[0].all()
