"""How the names start of the mutants that prove nothing false, and why they do not.

An entry that ends with a semicolon is one whole name.
"""

HARMLESS = {
    **dict.fromkeys(
        ("modelled.__call__: lo >= 0 →", "modelled.__call__: hi <= 0 →"),
        "it only fixes fewer variables",
    ),
    "modelled.highest: left > 0 →": "the last pass only finds trends that nothing uses",
    "modelled.proved_by: proved <= claimed": "it only tightens more bounds",
    "cycles.winding: (corners.min(axis=1) <= point) & (": "equivalent: it only spares determinants",
    "loops.cone_boxes: system.disturbances.outward →": "equivalent: `under` makes the two the same",
    "relaying._inner_sides: lo → hi';": "equivalent: both are as long",
    "relaying._inner_sides: hi → lo;": "sound: where no point is doubted, any side is inner",
    **dict.fromkeys(
        (
            "ceilings._below: aim.sign > 0 → aim.sign >=",
            "aims.tops: sign > 0 → sign >=",
            "forms._sum: weight > 0 → weight >=",
        ),
        "equivalent: it is never 0",
    ),
    "programs._limits: scale * k > 0 → scale * k >=": "equivalent: it is never 0",
    "programs._as_sigmoid: below → above;": "equivalent: both have the one builder",
    "programs._limits: steps if known else () → steps": "equivalent: no step has limits then",
    "aims.__call__: found['partial'] & (found['top'] == -INF) → found['top']": (
        "equivalent: it only asks about more boxes"
    ),
    "quotients.expansion_of: node.op == 'var' and position != quotient.inner → node": (
        "it only lists an input twice"
    ),
    "forms._value: node._replace(op='const') if node.op == 'sum' else node → node;": (
        "equivalent: `ball.apply` reads a sum with no terms as its constant"
    ),
    "forms._value: sum(map(len, reads)) > len(program.facts[i].reads) → sum": (
        "it only cuts more balls down"
    ),
    "forms._narrowed: (lo > hi) | is_empty(balls.regularity) → lo > hi": (
        "equivalent: an EMPTY ball stays so, whatever its ends"
    ),
    "forms._or_flat: form.error": "either form is sound",
    "forms._or_flat: form if kept.all() else _either(kept, form, _flat(numbers, balls, "
    "len(form.slopes))) → _either": "equivalent: it only saves time",
    **dict.fromkeys(
        (f"forms._operation: {x};" for x in ("hi < 0 → hi <= 0", "hi → lo", "lo > 0 → lo >= 0")),
        "equivalent: the branch is read only where the condition has one strict sign",
    ),
    "forms._operation: lo → hi;": "equivalent: likewise",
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
    "numbers._product: b > 0 → b >=": "equivalent: times 0, either end is 0",
    "numbers._power: exponent > 0 → exponent >=": "equivalent: the power 0 is 1 at either end",
    **dict.fromkeys(
        (
            "collecting._sum: len(kept) > _MOST_TERMS →",
            "collecting._sum: max(map(bits, [constant, *kept.values()])) > _MOST_BITS →",
            "collecting._power: bits(number) * abs(exponent) > _MOST_BITS →",
            "collecting._is_small: len(factors) <= _MOST_FACTORS →",
        ),
        "any size is sound",
    ),
    "collecting._monomial: exponent < 0 <= factors[x] → exponent <= 0": "equivalent: it is never 0",
    "collecting._facts_of: node.value >= 0 →": "it only keeps more terms",
    "tiles.require_counting: DEFINED → DEFINED - 1": "equivalent: DEFINED is asked for anyway",
    "inequalities.proved_bounds: proved <= wanted →": "it only tightens more bounds",
    "edges._minor_bounds: len(pivots) <= EXPANDED_PIVOTS →": "either determinant is sound",
    "system.lifted: outputs and (not self.equalities) → True and": (
        "equivalent: outputs are dropped only if there are equalities"
    ),
    "rows.regions_between: starts <": "a region in the hull's outermost cells is outside as well",
    "rows.regions_between: ends >": "a region in the hull's outermost cells is outside as well",
    "system._rounded: exact[0] <= exact[1] →": "equivalent: equal constants are equal graphs",
    "system.of: limits.outward →": "equivalent: both are finite, or neither is",
    "system.lifted: outputs and (not self.equalities) → False": "equivalent: it only saves time",
    "determinants.determinants: (1, 2) → (2, 2)": "equivalent: a second row is not read",
    "edges._minor_bounds: (len(boxes), 1, 1) → (len(boxes), 2, 1)": "equivalent: likewise",
    "edges.check_edges: held | walled → walled';": "it only refuses more folds",
    "covers.combination_graphs: weights != 0 → weights == 0": "equivalent: the groups are the same",
    "grid.volume: ~whole & sides.all(axis=1) → ~whole": "equivalent: it adds products that are 0",
    "grid.volume: sides.all →": "equivalent: it adds products that are 0",
    "raster.gathered: sum(": "it only merges a batch sooner",
    "raster._clipped: counts[:, -1] > 0 →": "it only visits rows that turn out empty",
    "raster._integer_slabs: polytopes.normals[..., -1:] < 0 →": "a slab is its own negation",
    "ball.up: end <= guess → end < guess'": "equivalent: an end that is a double passes before",
    "ball._applied: ball.regularity <= inherited →": "equivalent: it makes an equal ball",
    "ball._product: y > 0 → y >= 0": "equivalent: either end times 0 is 0",
    "ball._integer_power: exponent < 0 → exponent <= 0": "equivalent: 0 has returned before",
    "ball._primitive: lo → hi'';": "equivalent: they are equal there",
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
    "model/kinks.branch: sign > 0 → sign >= 0": "equivalent: a sign is 1 or -1",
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
    "expansions.count: self.work <=": "it only moves the quota by 1",
    "expansions.trains: regularity >= DEFINED →": "equivalent: the fast arithmetic skips DEFINED",
    "expansions.trains: DEFINED →": "equivalent: the fast arithmetic skips DEFINED",
    "expansions._value: divisor < 0 →": "a ball that ends at 0 has no finite reciprocal",
    "expansions._sum: 1 + len(few)": "it only counts work",
    "expansions._times: _TERM +": "it only counts work",
    "expansions._opened: _TERM +": "it only counts work",
    "expansions._seen_from: value.level == level or len(value.terms) <= 1 or value.affine → "
    "value.level == level or False": "any value may be an atom",
    "expansions._seen_from: len(value.terms) <= 1 →": "any value may be an atom",
    "expansions._wave_product: rate < 0 →": "equivalent: there is no sine of 0",
    "stand_ins.likeness: work <=": "it only moves the quota by 1",
    "stand_ins.sizes_of: Limits.of(variables).outward →": "the power of 2 is above either rounding",
    "stand_ins.expanded: sum(levels_of": "either way is sound",
    "stand_ins._work_of: k + m →": "it only counts work",
    "faces.parts_of: _PAIRS //": "it only sizes the batches",
    "faces.doubted_above: normals < 0 →": "any point of the cell would do",
    "faces.doubted_above: (normals * points).sum(axis=0) <": "with a normal of 0 the slab is whole",
    "clearances._least_at_knots: stride >": "it only halves stretches that have no more knots",
    "clearances._least_at_knots: least > _on": "it only looks at more knots",
    "clearances._least_at_knots: -FAR → FAR'": "it only looks at more knots",
    "clearances._least_at_knots: own.floors <": "it only looks at more knots",
    "clearances._least_at_knots: halves if": "it only sizes the batches",
    "clearances._least_at_knots: len(rows) >": "it only sizes the batches",
    "clearances._least_at_knots: np.maximum → np.minimum;": "it only looks at more knots",
    "clearances._floors: np.maximum(sag - (high - low), 0) + 3": "`roots_below` has more to spare",
    "windings._segments_crossed: x > 0 →": "a ray just to the left would do",
    "windings._segments_crossed: signs * (": "a point on a segment proves nothing anyway",
    "clearances.at: max →": "equivalent: a table is a cube",
    "clearances._on_chords: motion.chord ** 2 // 4 + 1 →": "`roots_below` has more to spare",
    "clearances._at_knots: squares <= table.reach": "both bounds hold at the reach",
    "windings.depths: _PAIRS //": "it only sizes the batches",
    "windings.batches: _PAIRS //": "it only sizes the batches",
    "windings.batches: surface.vertices[0, 0] →": "equivalent: all patches are as large",
    "windings._least_squares: surface.lo →": "equivalent: both have one shape",
    "windings._least_squares: squares_of(vertices[:, None, :, 0] - own).min →": "any would do",
    "windings._least_squares: vertices[:, None, :, 0] →": "any would do",
    "windings._least_squares: np.maximum → np.minimum'": "it only skips fewer patches",
    "windings._least_squares: squares_of(gaps) <": "it only skips fewer patches",
    "windings.wound: surface.lo[:-1, None] <=": "a ray just beside this one misses such a patch",
    "windings.wound: own <=": "a ray just beside this one misses such a patch",
    "windings._bearings: left + 2 * right + 4 * below + 8": "equivalent: -8 has other high bits",
    "ball._integer_power: exponent < 0 → exponent < 1": "equivalent: 0 has returned before",
    "ball._integer_power: exponent == 0 → False": "equivalent: Arb's power 0 of any end is 1",
    "ball._primitive: (1, -1) →": "equivalent: the image cuts a peak down to 1",
    **dict.fromkeys(
        (
            *(
                f"model/graph.{x} % _NODES_PER_LOOK"
                for x in ("fold: not i", "_pruned: not len(kept)")
            ),
            "model/graph._NODES_PER_LOOK:",
            "forms.(_WORK_PER_STEP, _WORK_PER_BOX):",
        ),
        "it only changes how work is counted",
    ),
    "model/graph._fraction: value if type(value) is Fraction else Fraction(value) → Fraction": (
        "equivalent: it only saves time"
    ),
    "ball.SMOOTH: SMOOTH = 4 →": "equivalent: the levels keep their order",
    "ball.precision(): bits: int=53 →": "any precision is sound",
    "arithmetic._operate: a - b → b - a';": "equivalent: it is only compared with 0, both ways",
    "arithmetic.support: np.select([normals > 0, normals < 0], [": (
        "equivalent: where the weight is 0, any finite number will do"
    ),
    "arithmetic._Batch:": "equivalent: it is a type",
    **dict.fromkeys(
        (
            "jumps.check_jumps: levels < DEFINED → levels <=",
            "jumps.check_jumps: DEFINED → DEFINED + 1;",
        ),
        "it only doubts in more boxes that f is defined",
    ),
    "jumps._require_tables: 0 → 1": "equivalent: a table with one axis has the wrong shape anyway",
    **dict.fromkeys(
        (
            "jumps._require_tables: r + k + c + 1 → r + k + c - 1;",
            "jumps._require_tables: r + k + c + 1 → r + k + c + 2;",
            "jumps._require_tables: r + k + c → r + k - c;",
            "jumps._require_tables: r + k → r - k;",
            "jumps._require_tables: depth ** 2 →",
            "ceilings._below: system.require_room(len(boxes), 1) → system.",
        ),
        "it only moves a quota",
    ),
    "ceilings._below: np.flatnonzero(~(found['top'] <= level))[:1] →": (
        "equivalent: the first row raises"
    ),
    "ceilings.premises_on: (:, :1) →": "it only makes smaller groups",
    "system.of: span.lo → span.hi;": "equivalent: the two must be equal as well",
    "system._solvable_pins: x == NO_EQUALITY or solvable(x) → False or": (
        "equivalent: both branches are NO_EQUALITY then"
    ),
    "collecting._monomial: self._raised(x, -1) →": "equivalent: only its domain counts",
    "collecting._monomial: not exponent → True": "it only keeps more terms",
    "collecting._monomial: factors[step] → True": "it only keeps a factor that is 1",
    "collecting._is_small: default=0 →": "any size is sound",
    "collecting.(_MOST_TERMS, _MOST_FACTORS, _MOST_BITS):": "any size is sound",
    "programs.needed_by: range(max(found), -1, -1) → range(max(found), -2, -1)": (
        "equivalent: no step is at -1"
    ),
    **dict.fromkeys(
        (
            f"{function}: keep_domain=False →"
            for function in ("programs._rewritten", "forms._alone", "quotients.expansion_of")
        ),
        "it only makes the quota of nodes bind",
    ),
    "programs._limits: scale * k → scale / k": "equivalent: it has the same sign",
    "programs._direction: Fraction(0) →": "a sum with no terms is 0 at any scale",
    "programs._direction: weight / scale → scale /": "equivalent: the same sums are parallel",
    **dict.fromkeys(
        (
            "numbers.outward: self.ups(ends * _OUTWARD) * _OUTWARD →",
            "numbers.outward: ends * _OUTWARD →",
            "numbers._product: a * _OUTWARD →",
            "numbers._product: a[::-1] * _OUTWARD →",
            "numbers._product: ups(arbs(factors) * b).max(axis=1) * _OUTWARD →",
            "forms._chord: bend * [[-1], [1]] →",
        ),
        "equivalent: it divides by 1 or -1",
    ),
    **dict.fromkeys(
        (
            "numbers._apply: node.op in ('mul', 'powi') → node.op in",
            "numbers._apply: sides[0, 0] > 0 → sides[0, 0] > 1",
        ),
        "`ball.apply` does the other rows",
    ),
    "numbers._at: np.repeat(points.reshape(-1, 1, 1), 2, axis=2) →": (
        "equivalent: a third end is not read"
    ),
    **dict.fromkeys(
        (
            "numbers._apply: plain.all() → False",
            "forms._narrowed: not empty.any() → False",
            "aims.__call__: not len(boxes) → False",
            "aims.__call__: sloped=False →",
            "aims.__call__: graph.defined → False",
        ),
        "equivalent: it only saves time",
    ),
    **dict.fromkeys(
        (
            "forms.run: dict.fromkeys(wanted, -1) →",
            "model/graph.fold: dict.fromkeys(self.roots, -1) →",
        ),
        "equivalent: no position is negative",
    ),
    **dict.fromkeys(
        (
            f"{function}: {change}"
            for function in ("forms.run", "model/graph.fold")
            for change in ("last_use[arg] == i → False", "values.pop(arg, None) → pass")
        ),
        "equivalent: it only saves memory",
    ),
    "forms._value: _or_flat(numbers, args[0].form, True, balls) →": "either form is sound",
    **dict.fromkeys(
        (
            f"forms._operation: node.op in ('where', 'select') → {x}"
            for x in ("node.op in", "False")
        ),
        "a chord or a tangent is taken only where the branch stays the same",
    ),
    "forms._alone: builder.variable(count) if term == whole else term → term": (
        "it only computes the operation's ball again"
    ),
    "forms._chord: [-1] → [-2]": "the form only grows",
    "quotients.quotient_ends: point[0] →": "equivalent: both ends are the point",
    "aims.__call__: (void.sum(), 0, len(graph.roots)) →": "equivalent: only regularity is read",
    "model/graph.apply: args[0] → args[1]'''';": "equivalent: they are one term",
    "model/graph.apply: args[1] → args[2]'''''';": "equivalent: they are one term",
    "model/graph.builder: repr=False →": "it only changes how a term is shown",
    "model/derivatives.with_minor: row + i →": "equivalent: it has the same parity",
    "model/primitives._TABLE: Primitive('tan',": "equivalent: the poles are π apart",
    **dict.fromkeys(
        ("model/special.cbrt_ball: x > 0 → x >= 0", "model/special.cbrt_ball: x < 0 → x <= 0"),
        "Arb's root of a ball that ends at 0 holds its values, or is NaN",
    ),
    **dict.fromkeys(
        (
            "model/special.cbrt_ball: -(-x).root(3) if x < 0 else arb.nan() → -",
            "model/special.cbrt_ball: x < 0 → x < 1",
        ),
        "equivalent: Arb's root of a ball around 0 is NaN too",
    ),
    **dict.fromkeys(
        (f"model/special.ripple_ball: {x}" for x in ("far <= lobe → far", "near >= lobe → near")),
        "the last case holds at the lobe's end too",
    ),
    "model/special._in_lobe: (-half * half).hypgeom_0f1(k + 1.5) if k else x.sinc_pi() → (": (
        "equivalent: ripple 0 is sinc"
    ),
    **dict.fromkeys(
        (
            "model/special.ripple: abs(x) <= LOBE →",
            "model/special.expit: x < 0 → x <= 0",
            "model/special._SERIES_TERMS:",
        ),
        "no theorem reads floats, and these are as good",
    ),
    "model/equalities._ZERO: _ZERO = -1 →": "equivalent: no node is at a negative position",
    "model/names.canonical: quotas.NAME_LENGTH + 1 → quotas.NAME_LENGTH + 2": (
        "it only reads more of a name that is too long"
    ),
    "model/names.check_name: check_label(name) → unguarded": (
        "equivalent: the model's own guards stay, and each has its mutant"
    ),
    **dict.fromkeys(
        ("model/problem.__repr__:", "model/problem._listed:"), "no statement shows a `repr`"
    ),
}
