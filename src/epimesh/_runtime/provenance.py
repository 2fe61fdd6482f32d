"""Which of the package's files decide a result, found from its imports, and their digest."""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# At any depth, so that imports inside functions count. Ruff forbids relative ones.
_IMPORT = re.compile(r"^[ \t]*(?:from (epimesh\S*) import (\([^)]*\)|.*)|import (epimesh[\w.]*))", re.M)
_NAMED = re.compile(r'"(epimesh\.[\w.]+)"')  # as for `python -m`
_BY_NAME = re.compile(r"\bimport_module\(")


@cache
def code_digest(*names: str) -> str:
    """A hash that changes with any of `code_files(*names)`, and is the same on every machine."""
    digest = hashlib.sha256()
    for file in code_files(*names):
        digest.update(_file_digest(file))
    return digest.hexdigest()


def code_files(*names: str) -> list[Path]:
    """The modules that `names` can reach, and the data files of their packages.

    A name is a module, or `module:function` to leave out what only its other functions import.
    A package that loads its modules by name, with `import_module`, reaches them all.
    """
    files, followed = set(), set()
    pending: list[Path] = []
    for name in names:
        module, _, function = name.partition(":")
        if not (file := _file(module)):
            raise ModuleNotFoundError(module)
        files.add(file)
        pending += _imports(_used_by(function, _source(file))) if function else [file]
    while pending:
        if (file := pending.pop()) not in followed:
            followed.add(file)
            pending += _reached(file)
    files |= followed
    return sorted(files.union(*map(_package_files, {file.parent for file in files})), key=str)


@cache
def _reached(file: Path) -> list[Path]:
    if file == _PACKAGE / "__init__.py":  # asked for the version, and loads the Python calls only on demand
        return []
    by_name = file.parent.rglob("*.py") if _BY_NAME.search(_source(file)) else ()
    return [*_imports(_source(file)), *by_name]


@cache
def _package_files(folder: Path) -> list[Path]:
    return _own_files(folder) + ([] if folder == _PACKAGE else _package_files(folder.parent))


@cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8")


@cache
def _file_digest(file: Path) -> bytes:
    return hashlib.sha256(file.relative_to(_PACKAGE).as_posix().encode() + file.read_bytes()).digest()


@cache
def _file(module: str) -> Path | None:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return next((one for one in (path / "__init__.py", path.with_suffix(".py")) if one.is_file()), None)


def _imports(source: str) -> Iterator[Path]:
    for package, names, module in _IMPORT.findall(source):
        listed = re.findall(r"(?:^|[(,])\s*(\w+)", re.sub("#.*", "", names))
        modules = [_file(f"{package}.{name}") or _file(package) for name in listed] or [_file(module)]
        yield from filter(None, modules)
    yield from filter(None, map(_file, _NAMED.findall(source)))


def _used_by(function: str, source: str) -> str:
    """A module's text without the functions that `function` does not lead to."""
    lines, body = source.splitlines(), ast.parse(source).body
    unused = {node.name: node for node in body if isinstance(node, ast.FunctionDef)}
    pending = [node for node in body if not isinstance(node, ast.FunctionDef)] + [unused.pop(function)]
    while pending:
        named = {node.id for node in ast.walk(pending.pop()) if isinstance(node, ast.Name)}
        pending += [unused.pop(name) for name in named & set(unused)]
    dropped = {row for node in unused.values() for row in range(node.lineno - 1, node.end_lineno or 0)}
    return "\n".join(line for row, line in enumerate(lines) if row not in dropped)


def _own_files(package: Path) -> list[Path]:
    """A package's `__init__.py` and its data, such as templates. The bundled project is no code."""
    files = []
    for path in package.iterdir():
        if path.name.startswith((".", "__pycache__")) or path == _PACKAGE / "project":
            continue
        if path.is_dir():
            files += [] if (path / "__init__.py").is_file() else _own_files(path)
        elif path.suffix != ".py" or path.name == "__init__.py":
            files.append(path)
    return files
