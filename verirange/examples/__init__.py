"""The built-in problems, which are the TOML files in this package."""

from importlib.resources import files

from verirange.base.errors import InputError
from verirange.base.messages import advice, quoted


def example_names() -> tuple[str, ...]:
    """The names that Problem.example takes."""
    found = (file.name for file in files(__name__).iterdir())
    return tuple(sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml")))


def example_text(name: str) -> str:
    """The problem file of an example."""
    if name not in example_names():
        raise InputError(f"unknown example {quoted(name)}; {advice(str(name), example_names())}")
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
