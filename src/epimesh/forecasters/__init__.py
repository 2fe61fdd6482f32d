"""The members. Each is a file or a folder here, with a function `draws(panel, ground)`.

Those of `pde/` and `lattice/` need a map too, so they are made by a function of their own.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from epimesh.config.base import member_names as names
from epimesh.errors import EpimeshError, some

if TYPE_CHECKING:
    from epimesh.core.member import Member

__all__ = ["member", "names"]


def member(name: str) -> "Member":
    if name not in names():
        raise EpimeshError(f"members: there is no {name!r}. Choose from {some(names(), 12)}.")
    return import_module(f"{__name__}.{name}").draws
