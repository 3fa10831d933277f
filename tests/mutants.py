"""Break each guard of the kernel in turn, and see that a test fails: `python -m tests.mutants`.

    python -m tests.mutants                 the modules of RULES and CALCULATIONS
    python -m tests.mutants tree ball       these modules of verirange/kernel, or model/kinks

It works on a copy of the package and the tests. It runs the tests once and notes the lines that
each reaches. Then it forks for each mutant, swaps one function's code, and runs the tests that
reach the mutated line, first those that were rejected there and then the quickest. It exits 1 if a
mutant survives that is not in HARMLESS.
"""

import ast
import gc
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from copy import deepcopy
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

from tests.mutations import GUARD, slips, weakenings

RULES = (
    *("answers", "check", "covers", "evidence", "inequalities", "paving", "regions", "require"),
    *("system", "tiles", "tree", "grid", "raster", "rows", "edges", "jumps", "ceilings"),
)
CUT_CELLS = ("cells", "polytopes", "slabs", "sides", "volumes", "cuts")
STAGES = ("graphs", "maps", "states", "outer", "inner", "chain")
MECHANISMS = ("joints", "clearances", "windings", "balls")
AFFINE = ("collecting", "programs", "numbers", "forms", "quotients", "aims")
CALCULATIONS = (
    *("ball", "arithmetic", "bounds", "evaluator", "runs", "kinks", "determinants"),
    *(*CUT_CELLS, *STAGES, *MECHANISMS, *AFFINE),
)
"""These modules have few guards, so their sums, ends, signs and branches are changed as well."""

REJECTIONS = "test_rejections*.py"
CEILINGS = ("test_rejections_ceilings.py", "test_rejections_margins.py")
TESTS = {
    **dict.fromkeys(("grid", "raster"), (REJECTIONS, "test_geometry.py")),
    **dict.fromkeys(CUT_CELLS, ("test_rejections_cuts.py", "test_cut_*.py")),
    "polytopes": ("test_rejections_cuts.py", "test_rejections_edges.py", "test_cut_*.py"),
    **dict.fromkeys(
        STAGES, ("test_rejections_stages.py", "test_stage_geometry.py", "test_stage_jumps.py")
    ),
    **dict.fromkeys(MECHANISMS, ("test_rejections_mechanisms.py", "test_mechanism_geometry.py")),
    "ceilings": CEILINGS,
    **dict.fromkeys(AFFINE, (*CEILINGS, "test_forms*.py")),
    "determinants": ("test_determinants.py", "test_rejections_equalities.py"),
    "kinks": ("test_kinks.py",),
    **dict.fromkeys(("ball", "arithmetic"), ("test_ball_edges.py", "test_rejections_jumps.py")),
    **dict.fromkeys(("bounds", "evaluator"), ("test_bounds_edges.py",)),
    "runs": ("test_runs_edges.py",),
    "matrices": (REJECTIONS, "test_matrix_kernel.py"),
}
"""The files that must notice a module's mutants, if not just the tests of rejections."""

HARMLESS = {
    "paving.excludes: inside(box, self.window.inward).all": "sound: no window enters the last set",
    **dict.fromkeys(
        ("ceilings._below: aim.sign > 0", "aims.tops: sign > 0", "forms._sum: weight > 0"),
        "equivalent: it is never 0",
    ),
    "programs._limits: scale * k > 0": "equivalent: it is never 0",
    "programs._as_sigmoid: below → above": "equivalent: both have the one builder",
    "programs._limits: steps if known": "equivalent: with no constraint, no step has limits",
    "aims.__call__: found['partial'] & ": "equivalent: it only asks about more boxes",
    "quotients.expansion_of: node.op == 'var' and position": "it only lists an input twice",
    "forms._value: node._replace(op='const') if node.op == 'sum' else node → node": (
        "equivalent: `ball.apply` reads a sum with no terms as its constant"
    ),
    "forms._value: sum(map(len, reads))": "it only cuts more balls down",
    "forms._narrowed: (lo > hi) |": "equivalent: an EMPTY ball stays so, whatever its ends",
    "forms._or_flat: form.error": "either form is sound",
    "forms._or_flat: form if kept.all()": "equivalent: it only saves time",
    **dict.fromkeys(
        (f"forms._operation: {x}" for x in ("hi < 0 → hi <= 0", "hi → lo", "lo > 0 → lo >= 0")),
        "equivalent: the branch is read only where the condition has one strict sign",
    ),
    "forms._operation: lo → hi": "equivalent: likewise",
    **dict.fromkeys(
        (
            "forms._chord: (image.regularity == SMOOTH) & (x.ends[0] < x.ends[1]) & np.isfinite"
            "(x.ends).all(axis=0) → (image",
            "forms._chord: (image.regularity == SMOOTH) & (x.ends[0] < x.ends[1]) → image",
            "forms._chord: x.ends[0] < x.ends[1] →",
            "forms._chord: np.isfinite(x.ends).all →",
            "forms._tangent: np.isfinite(",
            "forms._tangent: finite & (image.regularity >= CONTINUOUS) → image",
            "numbers._apply: np.isfinite(sides).all →",
        ),
        "an infinite end, or a division by a radius of 0, makes a NaN, which bounds nothing",
    ),
    **dict.fromkeys(
        ("numbers._apply: (node.value > 0) | ", "numbers._apply: node.value > 0 →"),
        "equivalent: `ball.apply` does the other rows",
    ),
    "numbers._product: b > 0 →": "equivalent: times 0, either end is 0",
    "numbers._power: exponent > 0 →": "equivalent: the power 0 is 1 at either end",
    **dict.fromkeys(
        (
            "collecting._sum: len(kept) > _MOST_TERMS →",
            "collecting._sum: max(map(bits, [constant, *kept.values()])) > _MOST_BITS →",
            "collecting._power: bits(number) * abs(exponent) > _MOST_BITS →",
            "collecting._is_small: len(factors) <= _MOST_FACTORS →",
            "collecting._is_small: largest <= quotas.EXPONENT →",
        ),
        "any size is sound",
    ),
    "collecting._monomial: exponent < 0 <= factors[x] → exponent <= 0": "equivalent: it is never 0",
    "collecting._monomial: exponent < 0 <= factors[x] → exponent < 0": "it only keeps more terms",
    "collecting._facts_of: node.value >= 0 →": "it only keeps more terms",
    "tiles.require_counting: DEFINED →": "equivalent: require_feasible asks for DEFINED anyway",
    "inequalities.proved_bounds: proved <= wanted →": "it only tightens more bounds",
    "edges._minor_bounds: len(pivots) <= EXPANDED_PIVOTS →": "either determinant is sound",
    "system.lifted: outputs and": "equivalent: outputs are dropped only if there are equalities",
    "rows.regions_between: starts <": "a region in the hull's outermost cells is outside as well",
    "rows.regions_between: ends >": "a region in the hull's outermost cells is outside as well",
    "system._rounded: exact[0] <= exact[1] →": "equivalent: equal constants are equal graphs",
    "system.of: i not in outputs and": "the graph only gains roots that decide nothing",
    "system.of: limits.outward →": "equivalent: both are finite, or neither is",
    "system.inputs: self.limits.outward →": "equivalent: both are as long",
    "grid.volume: ~whole & sides.all(axis=1) → ~whole": "equivalent: it adds products that are 0",
    "grid.volume: sides.all →": "equivalent: it adds products that are 0",
    "raster.gathered: sum(": "it only merges a batch sooner",
    "raster._clipped: counts[:, -1] > 0 →": "it only visits rows that turn out empty",
    "raster._integer_slabs: polytopes.normals[..., -1:] < 0 →": "a slab is its own negation",
    "ball.up: end <= guess → end < guess'": "equivalent: an end that is a double passes before",
    "ball._applied: ball.regularity <= inherited →": "equivalent: it makes an equal ball",
    "ball._product: y > 0 → y >= 0": "equivalent: either end times 0 is 0",
    "ball._integer_power: exponent < 0 → exponent <= 0": "equivalent: 0 has returned before",
    "ball._primitive: lo → hi''": "equivalent: they are equal there",
    "ball._primitive: f.phase + k →": "equivalent: k is 0 or 1, and the period is 2",
    "ball._may_hit: turns.hi < math": "only cos at an end of 0 hits exactly, and ends count",
    "arithmetic.ups: ends <= guesses →": "equivalent: `up` confirms the same doubles, slowly",
    "arithmetic._operate: SMOOTH →": "equivalent: with no rows named, that level is not read",
    "arithmetic._evaluate_fast: smooth is not None and (not smooth.all()) → smooth is not None": (
        "equivalent: it adds a level that is SMOOTH throughout"
    ),
    "bounds.expand: arithmetic.evaluate(graphs[1], middles) if len(free) else (on_box, levels) "
    "→ arithmetic": "equivalent: with no free variable it evaluates the same again",
    "bounds._bound: 0 < len(free) <= most → 0 <= ": (
        "equivalent: with no free variable, no order has derivatives"
    ),
    "bounds._bound: 0 < len(free) <= most → len(": (
        "equivalent: with no free variable, no order has derivatives"
    ),
    "bounds._forms: ~rough & ~second → ~rough": "equivalent: the second-order form overwrites it",
    "evaluator._fill: len(graph.nodes) + 30 →": "it only sizes the chunks",
    "evaluator._fill: 1 + 2 * int(": "it only sizes the chunks",
    "evaluator._fill: free.sum(axis=1).max →": "it only sizes the chunks",
    "evaluator._fill: max → min": "it only sizes the chunks",
    "evaluator.extreme: sign > 0 → sign >= 0": "equivalent: a sign is 1 or -1",
    "runs.locate: -_FAR → _FAR": "equivalent: before the first run, both branches give -1",
    "edges.check_edges: edges.kinks >= 0 →": "equivalent: node 0 has no argument, so is no kink",
    "edges.minors: kink >= 0 →": "equivalent: node 0 has no argument, so is no kink",
    "edges.wall_graphs: np.arange(r + c + 1) < r →": "it only keeps a root whose weight is 0",
    "cells.around: 2 ** TOP - 1 →": "only a box beyond the root is cut there, and it is dropped",
    "kinks.branch: sign > 0 → sign >= 0": "equivalent: a sign is 1 or -1",
    "cells._spaced: TOP - finest(r) →": "the table only gains entries that are never read",
    "sides._contacts: np.where(own[:, 0].any(": "any corner of the face is sound",
    "sides._contacts: own[:, ": "any corner of the face is sound",
    "sides._beyond: normals >= 0 →": "where the normal is 0, either end is as deep",
    "volumes.slab_volumes: lo < hi →": "equivalent: the formula gives a flat box no volume",
    "volumes.slab_volumes: slabs[0] < slabs[1] →": "equivalent: nor does it give a flat slab any",
    "volumes.slab_volumes: (lo < hi).all(axis=0) & ~whole → (": "equivalent: it is exact for those",
    "volumes._corner_sum: depths > 0 →": "equivalent: it adds powers of 0",
    "cuts.classify: len(points) > _CHUNK_POINTS →": "it only sizes the chunks",
    "cuts._rows_meeting: (slab[0] <= top) & (slab[1] >= bottom) →": "`_rows` drops those cells too",
    "cuts._rows: slope < 0 →": "equivalent: with no slope, only whether 0 lies between them counts",
    "slabs.parts_of: most - least + 1 →": "any of a wall's slabs is sound",
    "graphs.first_problem: i + 1 →": "it only names the first state's numbers",
    "graphs.in_units: span.lo is not None and": "equivalent: `System` has required finite limits",
    "graphs.in_units: span.lo →": "equivalent: `System` has required finite limits",
    "graphs.in_units: span.hi →": "equivalent: `System` has required finite limits",
    "maps.slopes_at: ends[..., 0] →": "any matrix is sound",
    "maps.tame: least → most'": "equivalent: both have as many axes",
    "states.of: EXTENT + 1 →": "the parts only grow",
    "states.merged: cells.levels - levels →": "any normal is sound",
    "states._mean_normals:": "any normal is sound",
    "states.batched: len(held.cells) >= size →": "it only yields a full batch later",
    "outer._inverses: residuals <= STEEPEST →": "any matrix is sound",
    "outer._pseudo_inverses: squares + ": "any matrix is sound",
    "outer.senders: min →": "it only sizes the batches",
    "outer._received: lo → hi'": "equivalent: the form of an empty box is not read",
    "outer._received: forms(normals) if": "it only makes forms that are not read",
    "outer._narrowed: lo + hi →": "any point of the block is sound",
    "outer._narrowed: hi → lo": "any point of the block is sound",
    "outer._narrowed: lo → hi": "so is any point; and the middle is no nearer to hi than to lo",
    "outer._narrowed: sweeps.": "any point of the block is sound",
    "outer._narrowed: hi - middle →": "the box only grows",
    "outer._narrowed: middle - lo →": "the box only grows",
    "inner.preimages_of: (cells.sides * _REACH >> 3) + 1 →": "any reach is sound",
    "inner.preimages_of: own.": "it only asks for a unit more than the theorem needs",
    "inner._pulled_into: parts.lo → parts.hi'": "equivalent: both have one shape",
    "inner._unfit: _infeasible(found, r) →": "equivalent: it has a guard's name, but no guard",
    "inner._beyond_limits: lo → hi''''": "equivalent: it is multiplied by 0",
    "inner._infeasible: found.below →": "equivalent: a constraint's part has no upper offset",
    "inner._infeasible: r + rows → r - rows'": "equivalent: the same",
    "inner._infeasible: lo → hi": "from the upper corner, a row that is rounded down lies too high",
    "chain.outer_hull: axis + 0 * parts.lo →": "equivalent: it is multiplied by 0",
    "chain.outer_hull: parts.lo →": "equivalent: it is multiplied by 0",
    "joints.turns_fully: turn is not None and": "equivalent: `System` has required finite limits",
    "joints.turns_fully: span.hi →": "equivalent: `System` has required finite limits",
    "joints._one_turn: span.lo →": "equivalent: `System` has required finite limits",
    "clearances.at: max →": "equivalent: a table is a cube",
    "clearances._chunk_size: max →": "it only sizes the chunks",
    "clearances._clearances: motion.chord ** 2 // 4 + 1 →": "`roots_below` has more to spare",
    "clearances._least_at_knots: squares <= table.reach": "both bounds hold at the reach",
    "windings.depths: _PAIRS //": "it only sizes the batches",
    "windings._batches: _PAIRS //": "it only sizes the batches",
    "windings._batches: surface.vertices[0, 0] →": "equivalent: all patches are as large",
    "windings._least_squares: surface.lo →": "equivalent: both have one shape",
    "windings._least_squares: squares_of(vertices[:, None, :, 0] - own).min →": "any would do",
    "windings._least_squares: vertices[:, None, :, 0] →": "any would do",
    "windings._least_squares: np.maximum → np.minimum'": "it only skips fewer patches",
    "windings._least_squares: squares_of(gaps) <": "it only skips fewer patches",
    "windings._wound: (surface.lo[:2, None] <= own[:2]) &": "it only skips fewer patches",
    "windings._wound: over[0] & over[1]": "it only skips fewer patches",
    "windings._wound: surface.lo[:2, None] <=": "a ray just beside this one misses such a patch",
    "windings._wound: own[:2] <=": "a ray just beside this one misses such a patch",
    "windings._wound: own[2] <=": "nothing of such a patch is above the point",
    "windings._bearings: left + 2 * right + 4 * below + 8": "equivalent: -8 has other high bits",
}
"""How the names start of the mutants that prove nothing false, and why they do not."""

SLOWDOWN, SPARE_SECONDS, BYTES = 5, 2, 2**32
"""A mutant is dead if a test needs more memory, or so much more processor time than it did."""

SURVIVED, REWORDED, KILLED = range(100, 103)
"""A reworded mutant still rejects all that it should, only for other reasons."""


CACHE = type(cache(print))


class Mutant(NamedTuple):
    name: str
    lines: range
    """Of the statement that is changed."""
    function: FunctionType
    code: CodeType


def tests_of(module):
    return TESTS.get(module, (REJECTIONS,))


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


def mutants(path):
    seen = Counter()
    for definition, function in definitions(path):
        names = {x.id for x in ast.walk(definition) if isinstance(x, ast.Name)}
        spared = {id(x) for hint in annotations(definition) for x in ast.walk(hint)}
        spared |= set(map(id, measured(definition)))
        for node, statement, put in list(places(definition)):
            if id(node) in spared:
                continue
            replacements = list(weakenings(node))
            if path.stem in CALCULATIONS:
                replacements += slips(node, names)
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


def fate(mutant, tripped, others, seconds, caches):
    """Runs the tests in a child process, up to the first that fails by more than its words."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return status if status in (SURVIVED, REWORDED) else KILLED
    found = KILLED
    try:
        resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
        mutant.function.__code__, worst = mutant.code, SURVIVED
        for cached in caches:
            cached.cache_clear()
        for i, test in enumerate(tripped + others):
            if worst == KILLED or (worst == REWORDED and i >= len(tripped)):
                break
            signal.setitimer(signal.ITIMER_PROF, SLOWDOWN * seconds[test] + SPARE_SECONDS)
            if reason := failure(test):
                worst = REWORDED if i < len(tripped) and "AssertionError" in reason else KILLED
        found = worst
    finally:
        os._exit(found)


class Campaign:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, kernel, modules):
        self.kernel, self.modules, self.unexplained = kernel, modules, 0

    def pytest_collection(self):
        """A failing example need not be shrunk."""
        phases = (Phase.explicit, Phase.generate)
        settings.register_profile("mutants", settings(), phases=phases, report_multiple_bugs=False)
        settings.load_profile("mutants")

    def pytest_runtestloop(self, session):
        from verirange.kernel import check
        from verirange.kernel.enclosures import ball

        assert Path(check.__file__).parent == self.kernel, "the original was imported"
        assert session.items and not session.testsfailed, "the tests cannot be collected"
        tests = {"line": defaultdict(list), "exception": defaultdict(list)}
        paths = {path.stem: path for path in self.kernel.rglob("*.py")}
        paths["kinks"] = self.kernel.parent / "model" / "kinks.py"
        seconds, files = {}, {str(paths[name]) for name in self.modules}
        for test in session.items:
            began = time.process_time()
            for event, lines in traced(test, files).items():
                for path, line in lines:
                    if any(map(test.path.match, tests_of(Path(path).stem))):
                        tests[event][path, line].append(test)
            seconds[test] = time.process_time() - began
        names = {"unguarded": unguarded(self.kernel), "up": ball.up, "down": ball.down}
        found = [x for name in self.modules for x in mutants(paths[name])]
        tally = defaultdict(Counter)
        caches = [x for x in gc.get_objects() if isinstance(x, CACHE)]
        caches = [x for x in caches if x.__module__.startswith("verirange")]
        gc.freeze()
        for mutant in found:
            for name, value in names.items():
                mutant.function.__globals__.setdefault(name, value)
            path = mutant.function.__code__.co_filename
            tripped, reaching = (
                dict.fromkeys(test for line in mutant.lines for test in tests[event][path, line])
                for event in ("exception", "line")
            )
            others = sorted((x for x in reaching if x not in tripped), key=seconds.get)
            outcome = fate(mutant, list(tripped), others, seconds, caches)
            tally[Path(path).stem][outcome] += 1
            self.report(mutant, outcome)
        for module, fates in tally.items():
            print(f"{module}: {fates.total()} mutants, {fates[SURVIVED]} survive")
        survivors = sum(fates[SURVIVED] for fates in tally.values())
        print(f"{len(found)} mutants: {survivors} survive, {self.unexplained} unexplained")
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
        patterns = {pattern for module in modules for pattern in tests_of(module)}
        files = sorted(path for pattern in patterns for path in copy.glob(f"tests/**/{pattern}"))
        campaign = Campaign(copy / "verirange" / "kernel", modules)
        options = ["-qq", "--capture=no", "--assert=plain", "-p", "no:cacheprovider"]
        options += ["-p", "no:faulthandler"]  # some mutants crash Arb
        status = pytest.main([*options, *map(str, files)], plugins=[campaign])
        os.chdir(root)
    return int(status) or int(campaign.unexplained > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or (*RULES, *CALCULATIONS)))
