"""Random terms of one builder, in two variables, for the tests of printing."""

from fractions import Fraction

from hypothesis import strategies as st

from verirange.model.graph import ARITY, Builder

_COMMON = ("add", "sub", "mul", "div", "pow", "neg")


@st.composite
def terms(draw, without=()):
    """The latest first. None is made by an operation in `without`."""
    builder = Builder()
    numbers = st.fractions(-3, 3, max_denominator=10) | st.floats(-3, 3).map(Fraction)
    made = [builder.variable(0), builder.variable(1), builder.pi()]
    made += map(builder.constant, draw(st.lists(numbers, max_size=4)))
    every = [op for op, arity in ARITY.items() if arity and op not in ("powi", *without)]
    operations = st.sampled_from([op for op in _COMMON if op in every]) | st.sampled_from(every)
    for op in draw(st.lists(operations, max_size=25)):
        args = [draw(st.sampled_from(made[::-1])) for _ in range(ARITY[op])]
        if op != "pow" or abs(builder.rational(args[1]) or 0) < 100:
            made.append(builder.apply(op, *args))
    return made[::-1]
