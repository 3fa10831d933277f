"""Hypothesis strategies for problems, and a test of a float function against a certificate."""

from importlib.util import find_spec

if find_spec("hypothesis") is None:
    raise ModuleNotFoundError(
        "verirange.testing needs hypothesis: install the extra [hypothesis]", name="hypothesis"
    )

from verirange.testing.chains import known_chains
from verirange.testing.flows import known_flows
from verirange.testing.implementation import assert_agrees
from verirange.testing.known import KnownRange, known_ranges
from verirange.testing.strategies import boxes, expressions, problems

__all__ = [
    "KnownRange",
    "assert_agrees",
    "boxes",
    "expressions",
    "known_chains",
    "known_flows",
    "known_ranges",
    "problems",
]
