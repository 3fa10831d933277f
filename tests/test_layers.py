"""Who may import whom. Above all, the kernel imports nothing that searches."""

import ast
import subprocess
import sys
from pathlib import Path

import verirange

PACKAGE = Path(verirange.__file__).parent
TRUSTED = (
    "verirange.kernel",
    "verirange.model",
    "verirange.base.arrays",
    "verirange.base.errors",
    "verirange.base.quotas",
)


def imports(path):
    """Every module that a file names in an import, also inside functions."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def loaded_by(code):
    script = f"import sys; {code}; print(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_the_kernel_and_the_model_name_nothing_else_of_the_package():
    files = [*PACKAGE.glob("kernel/*.py"), *PACKAGE.glob("model/*.py")]
    named = {name for path in files for name in imports(path) if name.startswith("verirange")}
    assert len(files) > 20
    assert {
        name for name in named if not name.startswith((*TRUSTED, "verirange.examples"))
    } == set()


def test_the_kernel_loads_no_search():
    ours = {
        name for name in loaded_by("import verirange.kernel.check") if name.startswith("verirange.")
    }
    assert "verirange.kernel.rules.covers" in ours
    assert {name for name in ours if not name.startswith(TRUSTED)} == set()


def test_a_plain_run_loads_no_heavy_library():
    loaded = loaded_by("import verirange as vr; vr.range_of(vr.Problem.example('linear'))")
    assert "flint" in loaded
    assert {"matplotlib", "networkx", "pysat", "scipy", "distributed", "hypothesis"}.isdisjoint(
        loaded
    )


def test_every_public_name_exists():
    assert all(getattr(verirange, name).__name__ == name for name in verirange.__all__)
