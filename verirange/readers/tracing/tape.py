"""What tracing writes down: the terms, and what it needs to judge whether they are the function."""

from typing import Any, NamedTuple, NoReturn

import numpy as np

from verirange.base.errors import InputError
from verirange.floats import nearest
from verirange.model.graph import Builder, Term
from verirange.readers.formulas.absorption import Absorption
from verirange.readers.tracing.places import Place, running


class Refusal(NamedTuple):
    error: Exception
    place: Place


class Duration(NamedTuple):
    """That of a flow, where it is no constant."""

    term: Term
    place: Place


class Tape(Builder):
    def __init__(self) -> None:
        super().__init__()
        self.refusal: Refusal | None = None
        """The first step that could not be traced. The user's code may have caught its error."""
        self.absorptions: list[Absorption] = []
        self.floats: np.finfo[Any] = np.finfo(np.float64)
        """The coarsest floats that the code uses."""
        self.folded = 0.0
        """The largest constant in arithmetic that is exact here, and that floats would round."""
        self.mixed: set[Term] = set()
        """What goes into and out of np.linalg, which spreads the rounding of each over all."""
        self.durations: list[Duration] = []
        self.solving = False
        """Whether the rate of a flow is being traced."""

    def note(self, error: Exception) -> None:
        self.refusal = self.refusal or Refusal(error, running())

    def refuse(self, cause: str) -> NoReturn:
        error = InputError(cause)
        self.note(error)
        raise error

    def absorb(self, name: str, operand: Term, result: Term) -> None:
        if not self.defined(operand):
            self.absorptions.append(Absorption(name, operand, result, running().error))

    def meet(self, dtype: np.dtype[Any]) -> None:
        if dtype.kind == "f" and dtype.itemsize < self.floats.dtype.itemsize:
            self.floats = np.finfo(dtype)

    def apply(self, op: str, *args: Term) -> Term:
        term = super().apply(op, *args)
        value = self.rational(term)
        if value is not None and (self.folded or nearest(value) != value):
            constants = [value, *(self.rational(arg) or 0 for arg in args)]
            self.folded = max(self.folded, *(abs(nearest(constant)) for constant in constants))
        return term
