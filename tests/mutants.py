"""Break each guard of the kernel in turn, and see that a test fails: `python -m tests.mutants`.

    python -m tests.mutants                  the modules of RULES and CALCULATIONS
    python -m tests.mutants tree model/kinks these modules, of the kernel or of the model
    python -m tests.mutants MODEL AFFINE     the modules of these GROUPS
    python -m tests.mutants ball._angle      the mutants whose names start so
    python -m tests.mutants --new ball       not those that are known to be HARMLESS

It works on a copy of the package and the tests. It runs the tests once and notes the lines that
each reaches. Then it forks for each mutant, swaps one function's code, and runs the tests that
reach the mutated line: those that were rejected there, those that killed last, then the quickest.
A mutant of a table is imported afresh instead. It exits 1 if a survivor is not in HARMLESS.
"""

import argparse
import ast
import gc
import mmap
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import chdir
from copy import deepcopy
from functools import cache
from importlib import import_module
from importlib.util import cache_from_source
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

from tests.harmless import HARMLESS
from tests.mutations import GUARD, blunders, forced_tests, slips, weakenings

RULES = (
    "parts",
    *("answers", "check", "covers", "evidence", "inequalities", "paving", "regions", "require"),
    *("system", "tiles", "tree", "grid", "raster", "rows", "edges", "jumps", "ceilings"),
    *("loops", "cycles", "modelled"),
)
CUT_CELLS = ("cells", "polytopes", "slabs", "sides", "volumes", "cuts")
STAGES = ("graphs", "maps", "states", "outer", "inner", "chain")
MECHANISMS = ("expansions", "stand_ins", "joints", "clearances", "windings", "faces", "balls")
AFFINE = ("collecting", "programs", "numbers", "forms", "quotients", "aims")
MODEL = tuple(
    f"model/{name}"
    for name in (
        *("graph", "derivatives", "primitives", "special", "equalities", "jumps", "kinks"),
        *("matrix", "names", "problem", "wording"),
    )
)
ARITHMETICS = ("ball", "arithmetic")
EQUALITIES = (
    *("system", "determinants", "inequalities.require_multipliers"),
    *("covers._infeasible", "covers._conflicting", "covers.combination_graphs"),
    *("edges.check_edges", "edges._minor_bounds", "tiles.check_tiles", "tiles.require_counting"),
)

THOROUGH = (*MODEL, *ARITHMETICS, *EQUALITIES, "jumps", "ceilings", *AFFINE)
"""In these modules and functions, numbers, products, tests, statements and tables change too."""

CALCULATIONS = (
    *("bounds", "evaluator", "runs", "relaying"),
    *(*CUT_CELLS, *STAGES, *MECHANISMS, *THOROUGH),
)
"""These modules have few guards, so their sums, ends, signs and branches are changed as well."""

GROUPS = {
    "RULES": RULES,
    "CUT_CELLS": CUT_CELLS,
    "STAGES": STAGES,
    "MECHANISMS": MECHANISMS,
    "AFFINE": AFFINE,
    "MODEL": MODEL,
    "ARITHMETICS": ARITHMETICS,
    "EQUALITIES": EQUALITIES,
    "THOROUGH": THOROUGH,
}

TABLE_MAKERS = ("_ripple",)
"""These functions run only on import."""

REJECTIONS = "test_rejections*.py"
CEILINGS = ("test_rejections_ceilings*.py", "test_rejections_margins.py")
_MECHANISMS = ("test_rejections_mechanisms.py", "test_mechanism_geometry.py")
TESTS = {
    **dict.fromkeys(("grid", "raster"), (REJECTIONS, "test_geometry.py")),
    **dict.fromkeys(CUT_CELLS, ("test_rejections_cuts.py", "test_cut_*.py")),
    "polytopes": ("test_rejections_cuts.py", "test_rejections_edges.py", "test_cut_*.py"),
    **dict.fromkeys(
        STAGES, ("test_rejections_stages.py", "test_stage_geometry.py", "test_stage_jumps.py")
    ),
    **dict.fromkeys(MECHANISMS, _MECHANISMS),
    **dict.fromkeys(("expansions", "stand_ins"), ("test_stand_ins.py",)),
    "joints": (*_MECHANISMS, "test_stand_ins.py", "test_faces.py"),
    **dict.fromkeys(("clearances", "faces", "balls"), (*_MECHANISMS, "test_faces.py")),
    "ceilings": CEILINGS,
    **dict.fromkeys(AFFINE, (*CEILINGS, "test_forms*.py")),
    "determinants": ("test_determinants.py", "test_rejections_equalities.py"),
    **{name: (f"test_{name.replace('/', '_')}.py",) for name in MODEL},
    "model/kinks": ("test_kinks.py",),
    "model/primitives": ("test_model_primitives.py", "test_model_slopes.py"),
    **dict.fromkeys(ARITHMETICS, ("test_ball_edges*.py", "test_rejections_jumps.py")),
    "system": (REJECTIONS, "test_system.py"),
    "jumps": ("test_rejections_jumps*.py", "test_rejections_margins.py"),
    **dict.fromkeys(("bounds", "evaluator"), ("test_bounds_edges.py",)),
    "relaying": ("test_relaying.py", "test_rejections_parts.py"),
    "parts": ("test_rejections_parts.py",),
    "runs": ("test_runs_edges.py",),
    "matrices": (REJECTIONS, "test_matrix_kernel.py"),
}
"""The files that must notice a module's mutants, if not just the tests of rejections."""

SLOWDOWN, SPARE_SECONDS, BYTES = 5, 2, 2**32
"""A mutant is dead if a test needs more memory, or so much more processor time than it did."""

SURVIVED, REWORDED, KILLED = range(100, 103)
"""A reworded mutant still rejects all that it should, only for other reasons."""


BARE = (ast.Constant, ast.UnaryOp, ast.Slice, ast.MatchValue)
CACHE = type(cache(print))
OPTIONS = ("-qq", "--capture=no", "--assert=plain", "-p", "no:cacheprovider")
OPTIONS += ("-p", "no:faulthandler")  # some mutants crash Arb


class Mutant(NamedTuple):
    name: str
    lines: range
    """Of the statement that is changed."""
    function: FunctionType
    code: CodeType


class TableMutant(NamedTuple):
    name: str
    lines: range
    source: str
    """Of the whole module."""


def tests_of(module):
    return TESTS.get(module, (REJECTIONS,))


def files_of(modules):
    patterns = {pattern for module in modules for pattern in tests_of(module)}
    return sorted({str(path) for x in patterns for path in Path("tests").resolve().rglob(x)})


def path_of(module):
    package = Path("verirange").resolve()
    [path] = package.glob(f"{module}.py" if "/" in module else f"kernel/**/{module}.py")
    return path


def excuse(name):
    return next((start for start in HARMLESS if f"{name};".startswith(start)), None)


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


def annotations(definition):
    for node in ast.walk(definition):
        yield from filter(None, (getattr(node, field, None) for field in ("annotation", "returns")))


def measured(definition):
    """The names that are only asked for their size, which the other end of a box shares."""
    for node in ast.walk(definition):
        match node:
            case ast.Call(ast.Name("len"), [ast.Name() | ast.Attribute() as name]):
                yield name
            case ast.Attribute(ast.Name() as name, "shape"):
                yield name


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
    for definition, function in (x for path in kernel.rglob("*.py") for x in definitions(path)):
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


def unread(tree):
    """The parts on which no result depends: hints, caches, messages, self-checks and work."""
    yield from annotations(tree)
    for node in ast.walk(tree):
        yield from getattr(node, "decorator_list", ())
        match node:
            case ast.JoinedStr() | ast.keyword("strict") | ast.Expr(ast.Call(ast.Name("spend"))):
                yield node
            case ast.Call(ast.Attribute(_, "reshape"), sides):  # any negative side means the rest
                yield from (side for side in sides if ast.unparse(side) == "-1")


def within(trees):
    return {id(node) for tree in trees for node in ast.walk(tree)}


def defaults(definition):
    return filter(None, (*definition.args.defaults, *definition.args.kw_defaults))


def setting(node, parents):
    """What to show of a change. A number alone says too little, so it comes with what reads it."""
    if not isinstance(node, ast.Constant):
        return node
    while isinstance(node, BARE) and not hasattr(parents[node], "body"):
        node = parents[node]
    return node


def changes(module, tree, spared):
    """Makes each change to a tree in turn. Yields what it is, and the lines of its statement."""
    names = {x.id for x in ast.walk(tree) if isinstance(x, ast.Name)}
    spared = spared | within(unread(tree)) | set(map(id, measured(tree)))
    scopes = {module, f"{module}.{getattr(tree, 'name', '')}"}
    forced = dict(forced_tests(tree))
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    for node, statement, put in list(places(tree, tree)):
        if id(node) in spared:
            continue
        replacements = list(weakenings(node))
        if scopes.intersection(CALCULATIONS):
            replacements += slips(node, names)
        if scopes.intersection(THOROUGH):
            replacements += blunders(node)
            replacements += [forced[node]] if node in forced else []
        used = isinstance(node, ast.Call) and getattr(statement, "value", None) is not node
        used |= isinstance(node, ast.Call) and not isinstance(statement, ast.Expr)
        if used and GUARD.fullmatch(ast.unparse(node.func)):
            replacements.append(ast.parse(f"unguarded(lambda: {ast.unparse(node)})").body[0].value)
        for text, new in {ast.unparse(new): new for new in replacements}.items():
            last = node.end_lineno if hasattr(statement, "body") else statement.end_lineno
            before = ast.unparse(shown := setting(node, parents))
            put(deepcopy(new))
            after = text if shown is node else ast.unparse(shown)
            yield f"{before} → {after}", range(statement.lineno, last + 1)
            put(node)


def numbered(seen, name):
    seen[name] += 1
    return name + "'" * (seen[name] - 1)


def mutants(module):
    seen = Counter()
    for definition, function in definitions(path_of(module)):
        if definition.name in TABLE_MAKERS:
            continue
        for change, lines in changes(module, definition, within(defaults(definition))):
            name = numbered(seen, f"{module}.{definition.name}: {change}")
            yield Mutant(name, lines, function, compiled(definition, function))


def tables(tree):
    """The parts of a module that run on import, each with its name and what to spare in it."""
    for outer in tree.body:
        for node in outer.body if isinstance(outer, ast.ClassDef) else [outer]:
            match node:
                case ast.Assign([target]) | ast.AnnAssign(target):
                    yield ast.unparse(target), node, set()
                case ast.FunctionDef(name) if name in TABLE_MAKERS:
                    yield name, node, set()
                case ast.FunctionDef(name):
                    yield f"{name}()", node, within(node.body)


def table_mutants(module):
    seen, tree = Counter(), ast.parse(path_of(module).read_text(encoding="utf-8"))
    for owner, part, spared in tables(tree) if module in THOROUGH else ():
        for change, lines in changes(module, part, spared):
            name = numbered(seen, f"{module}.{owner}: {change}")
            yield TableMutant(name, lines, ast.unparse(ast.fix_missing_locations(tree)))


def failure(test):
    """Why a test fails, if it does."""
    test.repr_failure = lambda caught: caught.exconly()  # a traceback is slow to print
    reports = runtestprotocol(test, log=False)
    return next((report.longreprtext for report in reports if report.failed), None)


def traced(test, files):
    """The lines of these files that a test reaches, and those at which it meets an exception."""
    lines = {"line": set(), "exception": set()}

    def note(frame, event, _):
        if event in lines:
            lines[event].add((frame.f_code.co_filename, frame.f_lineno))
        return note

    sys.settrace(lambda frame, *_: note if frame.f_code.co_filename in files else None)
    try:
        reason = failure(test)
    finally:
        sys.settrace(None)
    if reason:
        pytest.exit(f"{test.nodeid} fails with no mutant: {reason}", 2)
    return lines


def forget(caches):
    for cached in caches:
        cached.cache_clear()


def in_child(work):
    """The outcome that `work` returns in a process of its own. Any other end is a kill."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return status if status in (SURVIVED, REWORDED) else KILLED
    found = KILLED
    try:
        resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
        found = work()
    finally:
        os._exit(found)


def fate(mutant, tripped, others, seconds, caches):
    """The outcome, and the last test run: the first that fails by more than its words."""
    tests, progress = tripped + others, mmap.mmap(-1, 4)

    def work():
        mutant.function.__code__, worst = mutant.code, SURVIVED
        forget(caches)
        for i, test in enumerate(tests):
            if worst == KILLED or (worst == REWORDED and i >= len(tripped)):
                break
            progress[:] = i.to_bytes(4)
            signal.setitimer(signal.ITIMER_PROF, SLOWDOWN * seconds[test] + SPARE_SECONDS)
            if reason := failure(test):
                worst = REWORDED if i < len(tripped) and "AssertionError" in reason else KILLED
        return worst

    outcome = in_child(work)
    return outcome, tests[int.from_bytes(progress)] if tests else None


def fate_on_import(module, source, seconds):
    """The outcome of the module's tests, when the package is imported afresh with this source."""
    path = path_of(module)
    original = path.read_text(encoding="utf-8")

    def write(text):
        path.write_text(text, encoding="utf-8")
        Path(cache_from_source(path)).unlink(missing_ok=True)

    def work():
        for name, loaded in list(sys.modules.items()):
            if str(getattr(loaded, "__file__", "")).startswith(os.getcwd()):
                del sys.modules[name]
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        signal.setitimer(signal.ITIMER_PROF, SLOWDOWN * (seconds + SPARE_SECONDS))
        failed = pytest.main([*OPTIONS, "-x", "--tb=no", *files_of([module])], [Unshrunk()])
        return KILLED if failed else SURVIVED

    write(source)
    try:
        return in_child(work)
    finally:
        write(original)


class Tally:
    """Chooses the mutants, and reports what becomes of them."""

    def __init__(self, starts, new):
        self.starts, self.new = tuple(x if "." in x else f"{x}." for x in starts), new
        self.modules = list(dict.fromkeys(x.partition(".")[0] for x in starts))
        self.fates, self.excuses = defaultdict(Counter), Counter()

    def chosen(self, mutants):
        named = (x for x in mutants if x.name.startswith(self.starts))
        return [x for x in named if not (self.new and excuse(x.name))]

    def note(self, module, mutant, outcome):
        name, unexplained = mutant.name, f"UNEXPLAINED, in the statement at line {mutant.lines[0]}"
        self.fates[module][outcome] += 1
        if outcome == SURVIVED:
            self.excuses[start := excuse(name)] += 1
            print(f"survives  {name}\n          {HARMLESS.get(start, unexplained)}", flush=True)
        elif start := excuse(name):
            print(f"killed    {name}\n          though HARMLESS has {start!r}", flush=True)
        elif outcome == REWORDED and name.endswith("→ pass"):
            print(f"reworded  {name}", flush=True)

    def summary(self):
        for start in () if self.new else HARMLESS:
            if start.startswith(self.starts) and start not in self.excuses:
                print(f"no survivor needs this entry of HARMLESS: {start}")
        for module, fates in self.fates.items():
            print(f"{module}: {fates.total()} mutants, {fates[SURVIVED]} survive")
        count = sum(fates.total() for fates in self.fates.values())
        print(f"{count} mutants: {self.excuses.total()} survive, {self.excuses[None]} unexplained")


class Unshrunk:
    """A pytest plugin: a failing example need not be shrunk."""

    def pytest_collection(self):
        phases = (Phase.explicit, Phase.generate)
        settings.register_profile("mutants", settings(), phases=phases, report_multiple_bugs=False)
        settings.load_profile("mutants")


class Campaign(Unshrunk):
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, tally):
        self.tally, self.seconds, self.killers, self.caches = tally, {}, {}, []
        self.tests = {"line": defaultdict(list), "exception": defaultdict(list)}

    def pytest_runtestloop(self, session):
        kernel = path_of("check").parent
        for path in (*kernel.rglob("*.py"), *map(path_of, self.tally.modules)):
            name = ".".join(path.relative_to(Path.cwd()).with_suffix("").parts)
            loaded = import_module(name.removesuffix(".__init__"))
            assert Path(loaded.__file__) == path, "the original was imported"
        assert session.items and not session.testsfailed, "the tests cannot be collected"
        gc.unfreeze()  # the suite hides what it has collected from get_objects
        caches = [x for x in gc.get_objects() if isinstance(x, CACHE)]
        self.caches = [x for x in caches if x.__module__.startswith("verirange")]
        self.trace(session.items)
        ball = import_module("verirange.kernel.enclosures.ball")
        names = {"unguarded": unguarded(kernel), "up": ball.up, "down": ball.down}
        found = [(x, y) for x in self.tally.modules for y in self.tally.chosen(mutants(x))]
        gc.freeze()
        for module, mutant in found:
            for name, value in names.items():
                mutant.function.__globals__.setdefault(name, value)
            self.tally.note(module, mutant, self.outcome(mutant))
        return True

    def trace(self, items):
        owners = {str(path_of(module)): module for module in self.tally.modules}
        for test in items:
            files = {x for x, own in owners.items() if any(map(test.path.match, tests_of(own)))}
            forget(self.caches)  # or only the first test would reach a cached function
            began = time.process_time()
            for event, lines in traced(test, files).items():
                for line in lines:
                    self.tests[event][line].append(test)
            self.seconds[test] = time.process_time() - began

    def outcome(self, mutant):
        path = mutant.function.__code__.co_filename
        tripped, reaching = (
            dict.fromkeys(test for line in mutant.lines for test in self.tests[event][path, line])
            for event in ("exception", "line")
        )
        killers = self.killers.setdefault(mutant.function, Counter())
        others = [x for x in reaching if x not in tripped]
        others.sort(key=lambda test: self.seconds[test] / (1 + 30 * killers[test]))
        outcome, last = fate(mutant, list(tripped), others, self.seconds, self.caches)
        killers[last] += outcome == KILLED
        return outcome


def run(tally):
    """In a copy of the repository. Returns pytest's status."""
    campaign = Campaign(tally)
    if status := pytest.main([*OPTIONS, *files_of(tally.modules)], [campaign]):
        return int(status)
    seconds = sum(campaign.seconds.values())
    for module in tally.modules:
        if found := tally.chosen(table_mutants(module)):
            source = path_of(module).read_text(encoding="utf-8")
            assert fate_on_import(module, source, seconds) == SURVIVED, "it fails with no mutant"
        for mutant in found:
            tally.note(module, mutant, fate_on_import(module, mutant.source, seconds))
    tally.summary()
    return int(tally.excuses[None] > 0)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("starts", nargs="*", default=(*RULES, *CALCULATIONS))
    parser.add_argument("--new", action="store_true")
    options = parser.parse_args()
    starts = [start for word in options.starts for start in GROUPS.get(word, [word])]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    root = Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve()
        for part in ("verirange", "tests"):
            shutil.copytree(root / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(root / "pyproject.toml", copy)
        sys.path.insert(0, str(copy))
        with chdir(copy):
            return run(Tally(starts, options.new))


if __name__ == "__main__":
    sys.exit(main())
