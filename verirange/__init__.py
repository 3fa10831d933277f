"""Inner and outer ranges of functions, with a proof anyone can check.

The names load on first use, so that importing the kernel does not import the search.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verirange.api import avoids, bounds, check, contains, range_of, rank, within
    from verirange.base.errors import InputError, InvalidCertificate
    from verirange.certificates.file import Certificate
    from verirange.problem import Problem
    from verirange.readers.flows.solving import flow
    from verirange.results.answer import Answer, Verdict
    from verirange.results.bounds import Bounds
    from verirange.results.range import Range
    from verirange.results.rank import Rank

__version__ = "0.3.0"

__all__ = [
    "Answer",
    "Bounds",
    "Certificate",
    "InputError",
    "InvalidCertificate",
    "Problem",
    "Range",
    "Rank",
    "Verdict",
    "avoids",
    "bounds",
    "check",
    "contains",
    "flow",
    "range_of",
    "rank",
    "within",
]

_HOMES = {"Verdict": "results.answer", "flow": "readers.flows.solving"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'verirange' has no attribute {name!r}")
        return getattr(import_module(f"verirange.{_HOMES.get(name, 'api')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
