"""Break each guard of the kernel in turn, and see that a test fails: `python -m tests.mutants`.

    python -m tests.mutants                 the modules of RULES
    python -m tests.mutants tree ball       these modules of verirange/kernel

It works on a copy of the package and the tests. It runs the tests once and notes the lines that
each reaches. Then it forks for each mutant, swaps one function's code, and runs the tests that
reach the mutated line, starting with those that were rejected there. It exits 1 if a mutant
survives that is not in HARMLESS.
"""

import ast
import gc
import os
import re
import resource
import shutil
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from copy import deepcopy
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol

RULES = (
    *("answers", "check", "covers", "evidence", "inequalities", "paving", "regions", "require"),
    *("system", "tiles", "tree", "grid", "raster"),
)
MORE_TESTS = {
    **dict.fromkeys(("grid", "raster", "runs"), ("test_geometry.py",)),
    **dict.fromkeys(
        ("arithmetic", "ball", "bounds", "evaluator"), ("test_ball.py", "test_bounds.py")
    ),
    "matrices": ("test_matrix_kernel.py",),
}
"""What runs for a module besides the tests of rejections."""

HARMLESS = {
    "evidence.check_witness: DEFINED →": "equivalent: require_feasible asks for DEFINED anyway",
    "tiles.images: DEFINED →": "equivalent: require_feasible asks for DEFINED anyway",
    "inequalities.confirm: proved <= wanted → proved < wanted": "it only tightens more bounds",
    "regions.regions_between: indices": "a region in the hull's outermost cells is outside as well",
    "system._rounded: exact[0] <= exact[1] →": "equivalent: equal constants are equal graphs",
    "system.of: i not in outputs and": "the graph only gains roots that decide nothing",
    "system.of: limits.outward →": "equivalent: both are finite, or neither is",
    "system.inputs: self.limits.outward →": "equivalent: both are as long",
    "grid.volume: ~whole & sides.all(axis=1) → ~whole": "equivalent: it adds products that are 0",
    "grid.volume: sides.all →": "equivalent: it adds products that are 0",
    "raster.rasterise: sum(": "it only merges a batch sooner",
    "raster._clipped: counts[:, -1] > 0 →": "it only visits rows that turn out empty",
    "raster._integer_slabs: polytopes.normals[..., -1:] < 0 →": "a slab is its own negation",
}
"""How the names start of the mutants that prove nothing false, and why they do not."""

GUARD = re.compile(
    r"(.*\.)?(_?require\w*|_?check_(?!name)\w+|confirm|_cover|_regular|_infeasible|_undefined)"
)
STRICTNESS = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
SWAPS = {
    one: other
    for pair in (("inward", "outward"), ("up", "down"), ("ups", "downs"))
    for one, other in (pair, pair[::-1])
} | {"all": "any"}
LEVELS = ("DEFINED", "CONTINUOUS")
SECONDS, BYTES = 60, 2**32  # a mutant that needs more is dead

SURVIVED, REWORDED, KILLED = range(100, 103)
"""A reworded mutant still rejects all that it should, only for other reasons."""


class Mutant(NamedTuple):
    name: str
    lines: range
    """Of the statement that is changed."""
    function: FunctionType
    code: CodeType


def changes(node):
    """Each replacement for a node."""
    true = ast.Constant(True)
    match node:
        case ast.Raise():
            yield ast.Pass()
        case ast.Expr(ast.Call(f)) if (
            GUARD.fullmatch(name := ast.unparse(f)) or name == "Limits.of"
        ):
            yield ast.Pass()
        case ast.Call(ast.Name("check_name"), [name]):
            yield name
        case ast.BoolOp(ast.And(), clauses):
            for i in range(len(clauses)):
                yield ast.BoolOp(ast.And(), [*clauses[:i], true, *clauses[i + 1 :]])
        case ast.BinOp(left, ast.BitAnd(), right):
            yield from (left, right)
        case ast.Dict(keys, values) if "never 0" in ast.unparse(node):
            for i in range(len(keys)):
                yield ast.Dict(keys[:i] + keys[i + 1 :], values[:i] + values[i + 1 :])
        case ast.Compare(left, ops, others):
            for i, op in enumerate(ops):
                if type(op) in STRICTNESS:
                    yield ast.Compare(
                        left, [*ops[:i], STRICTNESS[type(op)](), *ops[i + 1 :]], others
                    )
            if len(ops) > 1:
                yield ast.Compare(left, ops[:-1], others[:-1])
                yield ast.Compare(others[0], ops[1:], others[1:])
        case ast.Attribute(owner, word, ast.Load()) if word in SWAPS:
            yield ast.Attribute(owner, SWAPS[word], ast.Load())
        case ast.Name(word, ast.Load()) if word in SWAPS and "ward" not in word:
            yield ast.Name(SWAPS[word], ast.Load())
        case ast.Name(word, ast.Load()) if word in LEVELS:
            yield ast.BinOp(node, ast.Sub(), ast.Constant(1))


def places(node, statement=None):
    """Each node below this one, with its statement and a function that replaces it."""
    for field, value in ast.iter_fields(node):
        for i, child in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(child, ast.AST):

                def put(new, field=field, value=value, i=i):
                    listed = isinstance(value, list)
                    setattr(node, field, [*value[:i], new, *value[i + 1 :]] if listed else new)

                owner = child if isinstance(child, ast.stmt) else statement
                yield child, owner, put
                yield from places(child, owner)


def compiled(definition, function):
    module = ast.fix_missing_locations(ast.Module([definition], []))
    code = compile(module, function.__code__.co_filename, "exec")
    return next(x for x in code.co_consts if getattr(x, "co_name", "") == definition.name)


def definitions(path):
    """Each function and method of a file, as syntax and as the live object."""
    live = {
        f.__code__.co_firstlineno: f
        for f in gc.get_objects()
        if type(f) is FunctionType and f.__code__.co_filename == str(path)
    }
    for outer in ast.parse(path.read_text(encoding="utf-8")).body:
        for node in outer.body if isinstance(outer, ast.ClassDef) else [outer]:
            if isinstance(node, ast.FunctionDef):
                yield node, live[min(x.lineno for x in [node, *node.decorator_list])]


def unguarded(kernel):
    """A function that evaluates a call with no rejections: for guards whose value is needed."""
    pairs = []
    for definition, function in (x for path in kernel.glob("*.py") for x in definitions(path)):
        for node, _, put in list(places(definition)):
            if isinstance(node, ast.Raise) and definition.name != "at":
                put(ast.Pass())
        pairs.append((function, function.__code__, compiled(definition, function)))

    def evaluate(call):
        before = [function.__code__ for function, *_ in pairs]
        for function, _, lenient in pairs:
            function.__code__ = lenient
        try:
            return call()
        finally:
            for (function, *_), code in zip(pairs, before, strict=True):
                function.__code__ = code

    return evaluate


def mutants(path):
    seen = Counter()
    for definition, function in definitions(path):
        for node, statement, put in list(places(definition)):
            replacements = list(changes(node))
            used = isinstance(node, ast.Call) and getattr(statement, "value", None) is not node
            used |= isinstance(node, ast.Call) and not isinstance(statement, ast.Expr)
            if used and GUARD.fullmatch(ast.unparse(node.func)):
                replacements.append(
                    ast.parse(f"unguarded(lambda: {ast.unparse(node)})").body[0].value
                )
            for new in replacements:
                put(deepcopy(new))
                code = compiled(definition, function)
                put(node)
                old, new = (ast.unparse(x) for x in (node, new))
                name = f"{path.stem}.{definition.name}: {old} → {new}"
                seen[name] += 1
                last = node.end_lineno if hasattr(statement, "body") else statement.end_lineno
                yield Mutant(
                    name + "'" * (seen[name] - 1), range(statement.lineno, last + 1), function, code
                )


def failure(test):
    """Why a test fails, if it does."""
    test.repr_failure = lambda caught: caught.exconly()  # a traceback is slow to print
    reports = runtestprotocol(test, log=False)
    return next((report.longreprtext for report in reports if report.failed), None)


def traced(test, kernel):
    """The lines of the kernel that a test reaches, and those at which it meets an exception."""
    lines = {"line": set(), "exception": set()}

    def note(frame, event, _):
        if event in lines:
            lines[event].add((frame.f_code.co_filename, frame.f_lineno))
        return note

    sys.settrace(lambda frame, *_: note if frame.f_code.co_filename.startswith(kernel) else None)
    try:
        reason = failure(test)
    finally:
        sys.settrace(None)
    if reason:
        pytest.exit(f"{test.nodeid} fails with no mutant: {reason}", 2)
    return lines


def fate(mutant, tripped, others):
    """Runs the tests in a child process, up to the first that fails by more than its words."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return status if status in (SURVIVED, REWORDED) else KILLED
    found = KILLED
    try:
        signal.alarm(SECONDS)
        resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
        mutant.function.__code__, worst = mutant.code, SURVIVED
        for i, test in enumerate(tripped + others):
            if worst == KILLED or (worst == REWORDED and i >= len(tripped)):
                break
            if reason := failure(test):
                worst = REWORDED if i < len(tripped) and "AssertionError" in reason else KILLED
        found = worst
    finally:
        os._exit(found)


class Campaign:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, kernel, modules):
        self.kernel, self.modules, self.unexplained = kernel, modules, 0

    def pytest_runtestloop(self, session):
        from verirange.kernel import ball, check

        assert Path(check.__file__).parent == self.kernel, "the original was imported"
        assert session.items and not session.testsfailed, "the tests cannot be collected"
        tests = {"line": defaultdict(list), "exception": defaultdict(list)}
        for test in session.items:
            for event, lines in traced(test, str(self.kernel)).items():
                for line in lines:
                    tests[event][line].append(test)
        names = {"unguarded": unguarded(self.kernel), "up": ball.up, "down": ball.down}
        found, tally = (
            [x for name in self.modules for x in mutants(self.kernel / f"{name}.py")],
            Counter(),
        )
        gc.freeze()
        for mutant in found:
            for name, value in names.items():
                mutant.function.__globals__.setdefault(name, value)
            path = mutant.function.__code__.co_filename
            tripped, reaching = (
                dict.fromkeys(test for line in mutant.lines for test in tests[event][path, line])
                for event in ("exception", "line")
            )
            outcome = fate(mutant, list(tripped), [x for x in reaching if x not in tripped])
            tally[outcome] += 1
            self.report(mutant, outcome)
        print(f"{len(found)} mutants: {tally[SURVIVED]} survive, {self.unexplained} unexplained")
        return True

    def report(self, mutant, outcome):
        if outcome == SURVIVED:
            why = next((why for name, why in HARMLESS.items() if mutant.name.startswith(name)), "")
            self.unexplained += not why
            print(f"survives  {mutant.name}\n          {why or 'UNEXPLAINED'}")
        elif outcome == REWORDED and mutant.name.endswith("→ pass"):
            print(f"reworded  {mutant.name}")
        sys.stdout.flush()


def main(modules):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    root = Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve()
        for part in ("verirange", "tests"):
            shutil.copytree(root / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(root / "pyproject.toml", copy)
        os.chdir(copy)
        sys.path.insert(0, str(copy))
        more = {copy / "tests" / name for module in modules for name in MORE_TESTS.get(module, ())}
        files = [*sorted(copy.glob("tests/test_rejections*.py")), *sorted(more)]
        campaign = Campaign(copy / "verirange" / "kernel", modules)
        options = ["-qq", "--capture=no", "--assert=plain", "-p", "no:cacheprovider"]
        status = pytest.main([*options, *map(str, files)], plugins=[campaign])
        os.chdir(root)
    return int(status) or int(campaign.unexplained > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or RULES))
