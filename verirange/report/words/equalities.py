"""Remarks on a problem with equalities whose result falls short."""

from verirange.report.words.phrases import counted

TROUBLES = {
    "unsolved": "The constraints seem to have no solution: none was found within the limits. "
    "Check the equations, and the limits of their unknowns.",
    "redundant": "The equalities seem to be redundant: one of them follows from the others. "
    "Where that is so, no solution can be proved to exist, though all that is reported is valid. "
    "Leave that equality out.",
    "singular": "The solutions of the equalities seem to be singular, as when a residual is "
    "squared, or to lie only on the limits. Where that is so, none can be proved to exist, though "
    "all that is reported is valid. Write each equality so that its two sides cross, and give its "
    "unknown some room.",
}

BISECTION = (
    "The bisection method does not solve equalities, so expect no inner set. "
    "Use the default method."
)


def on_too_few(free: int, equalities: int, outputs: int) -> str:
    taken = "The equality seems" if equalities == 1 else f"The {equalities} equalities seem"
    return (
        f"{taken} to leave {counted(free, 'variable')} free, which is too few for a range of "
        f"{counted(outputs, 'output')} to have volume."
    )
