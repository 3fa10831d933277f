"""What meshes cost in volume and time: python -m benchmarks.meshes."""

import time

from trimesh import Trimesh

import verirange as vr
from benchmarks.tables import table
from verirange.report.meshes.mesh import MOST_TRIANGLES, mesh_of

RANGES = (("shell", 0.01), ("ball", 0.02), ("puma560", 0.05))


def row(name: str, gap: float) -> list[str]:
    result = vr.range_of(vr.Problem.example(name), gap, time_limit=600)
    cells = [f"`{name}`", f"{result.gap:.1%}"]
    began = time.process_time()
    for outer, volume in zip((False, True), result.volume, strict=True):
        mesh = Trimesh(*mesh_of(result._paving, MOST_TRIANGLES, outer=outer), process=False)
        cells.append(f"{mesh.volume / volume - 1:+.1%}")
    return [*cells, f"{(time.process_time() - began) / 2:.1f}"]


if __name__ == "__main__":
    heads = ["Range", "Gap", "Inner mesh", "Outer mesh", "CPU seconds for each"]
    print(table("Meshes", heads, [row(*case) for case in RANGES]))
