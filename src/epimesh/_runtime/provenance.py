"""Hash what decides a result: data, settings, and the package's files that a module's imports reach."""

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_json

_PACKAGE = Path(__file__).parents[1]
# At any depth, so that imports inside functions count. Ruff forbids relative ones.
_IMPORT = re.compile(r"^[ \t]*from (epimesh\S*) import (\([^)]*\)|.*)", re.M)
_NAMED = re.compile(r'(?:import |")(epimesh\.[\w.]+)')  # in quotes, as for `python -m`


def digest(*parts: Any) -> str:
    """Of arrays, and of anything that has a form in JSON, as settings do."""
    found = hashlib.sha256()
    for part in parts:
        found.update(hashlib.sha256(part.tobytes() if hasattr(part, "tobytes") else to_json(part)).digest())
    return found.hexdigest()


@cache
def code_digest(module: str) -> str:
    """It changes with any of `code_files(module)`, and is the same on every machine."""
    return digest([_file_digest(file) for file in code_files(module)])


def code_files(module: str) -> list[Path]:
    """The modules that `module` can reach, and the data files of their packages."""
    if not (first := _file(module)):
        raise ModuleNotFoundError(module)
    files, new = set[Path](), {first}
    while new:
        files |= new
        new = set().union(*map(_reached, new)) - files
    return sorted(files.union(*map(_package_files, {file.parent for file in files})), key=str)


@cache
def _reached(file: Path) -> set[Path]:
    """A package that loads its modules by name reaches them all."""
    if file == _PACKAGE / "__init__.py":  # asked for the version, and loads the Python calls only on demand
        return set()
    source = file.read_text(encoding="utf-8")
    found = [_file(module) for module in _NAMED.findall(source)]
    for package, names in _IMPORT.findall(source):
        listed = re.findall(r"(?:^|[(,])\s*(\w+)", re.sub("#.*", "", names))
        found += [_file(f"{package}.{name}") or _file(package) for name in listed]
    found += file.parent.rglob("*.py") if re.search(r"\bimport_module\(", source) else ()
    return set(filter(None, found))


@cache
def _file(module: str) -> Path | None:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return next((one for one in (path / "__init__.py", path.with_suffix(".py")) if one.is_file()), None)


@cache
def _file_digest(file: Path) -> str:
    return hashlib.sha256(file.relative_to(_PACKAGE).as_posix().encode() + file.read_bytes()).hexdigest()


@cache
def _package_files(folder: Path) -> list[Path]:
    """The `__init__.py` and the data, of a package and of those above. The bundled project is no data."""
    own = [one for one in folder.glob("[!._]*") if not (one / "__init__.py").exists()]
    data = [file for one in own if one != _PACKAGE / "project" for file in (one, *one.rglob("[!.]*"))]
    data = [file for file in data if file.is_file() and file.suffix not in (".py", ".pyc")]
    above = [] if folder == _PACKAGE else _package_files(folder.parent)
    return [*folder.glob("__init__.py"), *data, *above]
