"""The unit `deg`, which may follow a number."""

from verirange.model.graph import Term

DEGREES = "deg"
HALF_TURN = 180


def radians(degrees: Term) -> Term:
    """In lowest terms if it is a number, so that 135 gives 3*pi/4."""
    builder = degrees.builder
    if (value := builder.rational(degrees)) is None:
        return degrees * builder.pi() / HALF_TURN
    if not value:
        return degrees
    times, parts = (value / HALF_TURN).as_integer_ratio()
    pi = builder.pi()
    multiple = pi if times == 1 else -pi if times == -1 else times * pi
    return multiple if parts == 1 else multiple / parts
