"""The small changes of syntax from which `tests.mutants` makes its mutants."""

import ast
import re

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

OPPOSITES = {
    one: other
    for pair in (
        *(("lo", "hi"), ("least", "most"), ("starts", "stops"), ("above", "below")),
        *(("min", "max"), ("minimum", "maximum"), ("left", "right")),
    )
    for one, other in (pair, pair[::-1])
} | {"any": "all"}
SIGNS = {ast.Add: ast.Sub, ast.Sub: ast.Add}
REGULARITIES = ("EMPTY", "PARTIAL", "DEFINED", "CONTINUOUS", "SMOOTH")

NEGATIONS = {
    one: other
    for pair in ((ast.Eq, ast.NotEq), (ast.In, ast.NotIn), (ast.Is, ast.IsNot))
    for one, other in (pair, pair[::-1])
}
PRODUCTS = {ast.Mult: ast.Div, ast.Div: ast.Mult}
PROPERTIES = ("domain", "closed", "cusp")


def weakenings(node):
    """Each replacement for a node that removes or weakens a guard."""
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


def slips(node, names):
    """Each replacement for a node that miscalculates, in a function that knows these names."""
    match node:
        case ast.Attribute(owner, word, ast.Load()) if word in OPPOSITES:
            yield ast.Attribute(owner, OPPOSITES[word], ast.Load())
        case ast.Name(word, ast.Load()) if OPPOSITES.get(word) in {*names, "min", "max"}:
            yield ast.Name(OPPOSITES[word], ast.Load())
        case ast.keyword("side", ast.Constant(word)):
            yield ast.keyword("side", ast.Constant(OPPOSITES[word]))
        case ast.Name(word, ast.Load()) if word in REGULARITIES:
            if word != "SMOOTH":
                yield ast.BinOp(node, ast.Add(), ast.Constant(1))
            if word not in ("EMPTY", *LEVELS):
                yield ast.BinOp(node, ast.Sub(), ast.Constant(1))
        case ast.BinOp(left, op, right) if type(op) in SIGNS:
            yield ast.BinOp(left, SIGNS[type(op)](), right)
        case ast.BinOp(left, ast.Div(), ast.Constant()):
            yield left
        case ast.BinOp(left, ast.BitOr(), right) | ast.IfExp(_, left, right):
            yield from (left, right)
        case ast.BoolOp(ast.Or(), clauses):
            for i in range(len(clauses)):
                yield ast.BoolOp(ast.Or(), [*clauses[:i], ast.Constant(False), *clauses[i + 1 :]])
        case ast.UnaryOp(_, operand) if not isinstance(operand, ast.Constant):
            yield operand
        case ast.Subscript(table, ast.Tuple([*axes, ast.Constant(0 | 1 as end)]), context):
            yield ast.Subscript(
                table, ast.Tuple([*axes, ast.Constant(1 - end)], ast.Load()), context
            )


def blunders(node):
    """Each replacement for a node that has a wrong number, operator or member, or is left out."""
    match node:
        case ast.Constant(bool(truth)):
            yield ast.Constant(not truth)
        case ast.Constant(int(number) | float(number)):
            yield ast.Constant(number + 1)
        case ast.Compare(left, [op], [right]) if type(op) in NEGATIONS:
            yield ast.Compare(left, [NEGATIONS[type(op)]()], [right])
            members = right.elts if isinstance(right, ast.Tuple) else []
            for i in range(len(members)):
                rest = ast.Tuple(members[:i] + members[i + 1 :], ast.Load())
                yield ast.Compare(left, [op], [rest])
        case ast.BinOp(left, op, right):
            if type(op) in PRODUCTS:
                yield ast.BinOp(left, PRODUCTS[type(op)](), right)
            if isinstance(op, ast.Sub | ast.Div):
                yield ast.BinOp(right, op, left)
        case ast.Expr(ast.Call()) | ast.AugAssign():
            yield ast.Pass()
        case ast.Attribute(ast.Name("Shape") as shapes, word):
            yield ast.Attribute(shapes, "FALLING" if word == "RISING" else "RISING", ast.Load())
        case ast.Call(ast.Name("Primitive") as f, args, keywords):
            for keyword in (x for x in keywords if x.arg in PROPERTIES):
                yield ast.Call(f, args, [x for x in keywords if x is not keyword])


def forced_tests(tree):
    """Each condition, with the truth that skips its branch, or that lets everything through."""
    for node in ast.walk(tree):
        match node:
            case ast.If(test):
                yield test, ast.Constant(False)
            case ast.match_case(guard=ast.expr() as test):
                yield test, ast.Constant(True)
            case ast.comprehension(ifs=tests):
                yield from ((test, ast.Constant(True)) for test in tests)
