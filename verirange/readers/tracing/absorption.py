"""The refusal of code that may make a number of NaN, as np.fmax does."""

from collections.abc import Sequence

from verirange.model.graph import Term
from verirange.model.problem import Span
from verirange.readers.formulas.absorption import doubt_of
from verirange.readers.tracing.tape import Tape

_WORDS = {
    "fmax": ("np.fmax", "write np.maximum"),
    "fmin": ("np.fmin", "write np.minimum"),
    "nan_to_num": ("np.nan_to_num", "drop np.nan_to_num"),
    "pow": ("a power u**0 or 1**u", "add 0*u"),
    "where": ("the condition of np.where", "add 0*u for the part u that may be undefined"),
}


def require_nothing_absorbed(
    tape: Tape, outputs: Sequence[Term], inequalities: Sequence[Term], spans: Sequence[Span]
) -> None:
    """Raises InputError unless what is absorbed is defined at every input that counts."""
    if doubt := doubt_of(tape.absorptions, outputs, inequalities, spans):
        name, remedy = _WORDS[doubt.absorption.name]
        raise doubt.absorption.error(
            f"{name} makes a number of NaN, and its argument may be undefined within the limits. "
            f"Keep the argument defined, as in np.sqrt(np.maximum(x, 0)), or {remedy} to leave "
            "such inputs out"
        )
