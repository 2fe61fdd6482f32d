"""The members. Each is a file or a folder here, with a function `draws(panel, ground)`.

Those of `pde/` and `lattice/` need a map too, so they are made by a function of their own.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING

from epimesh.errors import EpimeshError, some

if TYPE_CHECKING:
    from epimesh.core.member import Member

_MAPPED = ("pde", "lattice")


def names() -> list[str]:
    """The members that need only a panel and the ground. None of them is imported."""
    return [one.name for one in iter_modules(__path__) if one.name not in _MAPPED and one.name[0] != "_"]


def member(name: str) -> "Member":
    if name not in names():
        raise EpimeshError(f"members: there is no {name!r}. Choose from {some(names(), 12)}.")
    return import_module(f"{__name__}.{name}").draws
