"""Where C makes a number of NaN, a core has values that its formula over the reals lacks."""

from collections.abc import Sequence

from verirange.model.graph import Term
from verirange.model.problem import Span
from verirange.readers.formulas.absorption import Absorption, doubt_of

_WORDS = {
    "if": "the condition of this `if` is true or false even of NaN",
    "not": "this negation is true of NaN",
    "pow": "a `pow` of 1, or to the power 0, makes a number of NaN",
    "copysign": "`copysign` makes a number even with the sign of NaN",
}
_TESTS = ("if", "not")
_REMEDY = "Keep it defined, as in (sqrt (fmax x 0)), or rule such inputs out in :pre"


def absorbed(name: str, args: Sequence[Term]) -> Sequence[Term]:
    """The arguments of an operation at whose NaN it still gives a number."""
    match name, [arg.builder.rational(arg) for arg in args]:
        case ("fmax" | "fmin", _) | ("pow", [1, _] | [_, 0]):
            return args
        case "copysign", _:
            return args[1:]
    return ()


def warnings_on(
    absorptions: Sequence[Absorption],
    outputs: Sequence[Term],
    inequalities: Sequence[Term],
    spans: Sequence[Span],
) -> list[str]:
    """Raises InputError if the core has values at inputs that the formula leaves out.

    So it does if that is in doubt, unless a test or the precondition may well keep NaN away.
    """
    if not (doubt := doubt_of(absorptions, outputs, inequalities, spans)):
        return []
    name, _, _, error = doubt.absorption
    cause = _WORDS.get(name, f"`{name}` makes a number of NaN")
    if doubt.certain or not (doubt.guarded or name in _TESTS):
        verb = "is" if doubt.certain else "may be"
        raise error(f"{cause}, and an argument {verb} undefined within the limits. {_REMEDY}")
    doubted = error(f"{cause}, and its arguments were not proved to be defined")
    return [f"At {doubted}. Any input at which one is read and is undefined is left out."]
