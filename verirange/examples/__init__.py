"""The built-in problems, which are the TOML files in this package, and its URDF files."""

from importlib.resources import files

from verirange.base.errors import InputError
from verirange.base.messages import advice, quoted

EXAMPLE = "example:"
"""Before an example's name, it stands for that example's file."""


def example_names() -> tuple[str, ...]:
    """Those of the problem files, without their suffix."""
    return tuple(sorted(name.removesuffix(".toml") for name in _files(".toml")))


def robot_names() -> tuple[str, ...]:
    """Those of the URDF files, with their suffix."""
    return tuple(sorted(_files(".urdf")))


def example_text(name: str) -> str:
    """The file of an example."""
    if name not in (known := example_names() + robot_names()):
        raise InputError(f"unknown example {quoted(name)}; {advice(str(name), known)}")
    file = name if name in robot_names() else f"{name}.toml"
    return files(__name__).joinpath(file).read_text(encoding="utf-8")


def _files(suffix: str) -> list[str]:
    return [file.name for file in files(__name__).iterdir() if file.name.endswith(suffix)]
