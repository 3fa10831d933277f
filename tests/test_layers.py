"""Who may import whom. Above all, the trusted folders import nothing that reads or searches."""

import ast
import subprocess
import sys
from pathlib import Path

import networkx

import verirange

PACKAGE = Path(verirange.__file__).parent
TRUSTED = ("base", "model", "kernel")
LAYERS = (
    *TRUSTED,
    *("floats", "files", "processes"),
    *("readers", "writers", "examples", "problem"),
    *("submatrix", "search", "certificates"),
    *("report", "results", "api", "__init__", "testing", "cli", "__main__"),
)
"""Each folder or file of the package may import only itself and those before it."""

FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(path):
    """Every module that a file names in an import, also inside functions or only for types."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in FILES else node.module


IMPORTS = [(name, used) for name, path in FILES.items() for used in imports(path) if used in FILES]


def layer(module):
    return FILES[module].relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_by(*layers):
    return {layer(used) for name, used in IMPORTS if layer(name) in layers}


def loaded_by(code):
    script = f"import sys; {code}; print(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_the_trusted_folders_import_only_each_other():
    assert imported_by(*TRUSTED) == set(TRUSTED)


def test_no_files_import_each_other_in_a_circle():
    assert ("verirange.results.result", "verirange.report.proofs.export") in IMPORTS  # a lazy one
    assert next(networkx.simple_cycles(networkx.DiGraph(IMPORTS)), None) is None


def test_each_layer_imports_only_those_before_it():
    assert set(map(layer, FILES)) == set(LAYERS)
    place = {name: LAYERS.index(layer(name)) for name in FILES}
    assert [(name, used) for name, used in IMPORTS if place[used] > place[name]] == []


def test_reports_and_results_import_no_search():
    assert imported_by("report", "results").isdisjoint({"search", "submatrix"})


def test_the_kernel_loads_only_what_is_trusted():
    loaded = loaded_by("import verirange.kernel.check")
    assert {layer(name) for name in loaded if name.startswith("verirange.")} == set(TRUSTED)


def test_a_plain_run_loads_no_heavy_library():
    loaded = loaded_by("import verirange as vr; vr.range_of(vr.Problem.example('linear'))")
    assert "flint" in loaded
    assert {"matplotlib", "networkx", "pysat", "scipy", "distributed", "hypothesis"}.isdisjoint(
        loaded
    )


def test_every_public_name_exists():
    assert all(getattr(verirange, name).__name__ == name for name in verirange.__all__)
