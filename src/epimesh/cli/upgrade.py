"""`epimesh upgrade`: bring a project up to date with the installed package, and keep the user's edits."""

import argparse
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from epimesh.cli import projects
from epimesh.cli.projects import FOLLOWER, SNAKEFILE, checksum, put
from epimesh.errors import EpimeshError, some

_BACKUP = "workflow/before-upgrade"
_DEFINITION = re.compile(rb"(?:rule|def) \w+|use rule .*|\w+(?= = )|onstart|onerror|wildcard_constraints")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("upgrade", help="bring a project up to date, keeping your edits")
    parser.add_argument("folder", type=Path, metavar="DIR", nargs="?", default=Path())
    parser.set_defaults(command=_upgrade)


def _upgrade(options: argparse.Namespace) -> None:
    try:
        print("\n".join(_changes(options.folder)) or "The project is up to date.")
    except OSError as error:
        raise EpimeshError(f"{error.filename}: {error.strerror}. Mend that, and upgrade again.") from None


def _changes(folder: Path) -> Iterator[str]:
    if (folder / "src" / "epimesh").is_dir():
        raise EpimeshError(f"{folder}: it is a clone of epimesh. Run `git pull` and `make install` there.")
    if not (before := projects.copied(folder)):
        raise EpimeshError(f"{folder}: it is no project. Name a folder that `epimesh init` made.")
    wanted = projects.bundled_files(examples=(folder / "resources" / "demo").is_dir())
    found = {name: (folder / name).read_bytes() for name in before | wanted if (folder / name).is_file()}
    edited = {name: content for name, content in found.items() if checksum(content) != before.get(name)}
    old_workflow = [name for name in found if name not in wanted and name.startswith("workflow/")]
    if projects.has_old_workflow(folder):
        yield from _follow_package(folder, [SNAKEFILE, *old_workflow], edited)
        wanted.pop(SNAKEFILE)
    # A file that the user deleted stays deleted, and one that is the same in this version stays edited.
    newer = [name for name, content in wanted.items() if checksum(content) != before.get(name)]
    renewed = [name for name in newer if name not in edited and (name in found or name not in before)]
    for name in renewed:
        put(folder / name, wanted[name])
    now = {name: checksum(content) for name, content in ({SNAKEFILE: FOLLOWER} | wanted).items()}
    projects.note_copied(folder, now)
    if renewed:
        yield f"Renewed {some(renewed, 20)}."
    if kept := [name for name in newer if name in edited]:
        yield f"Kept as you edited them: {some(kept, 20)}."


def _follow_package(folder: Path, names: list[str], edited: dict[str, bytes]) -> Iterator[str]:
    """Replace the copy of the workflow by an `include`. What the user added to its files stays in force."""
    released, added, lost = projects.first_release()["statements"], dict[str, bytes](), []
    for name in (name for name in names if name in edited):
        if not (backup := folder / _BACKUP / name.removeprefix("workflow/")).exists():
            put(backup, edited[name])
        if name not in released:
            lost.append(name)
            continue
        ours = set(released[name].values()) - {""}  # the names that the release's file defined
        for statement in filter(bytes.strip, re.split(rb"(?m)^(?=[^\s)\]}])", edited[name])):
            if checksum(statement) in released[name]:
                continue
            if (key := _DEFINITION.match(statement)) and (defined := key[0].decode("latin-1")) in ours:
                lost.append(f"`{defined}` in {name}")
            else:
                added[name] = added.get(name, b"") + statement
    rules = [name.removeprefix("workflow/") for name in added if name != SNAKEFILE]
    includes = [f'include: "{name}"\n'.encode() for name in rules]
    put(folder / SNAKEFILE, b"\n".join([FOLLOWER, *includes, added.get(SNAKEFILE, b"")]).rstrip() + b"\n")
    for name in names[1:]:
        if name in added:
            put(folder / name, added[name].rstrip() + b"\n")
        elif name in released or not any(Path(name).name.encode() in text for text in added.values()):
            (folder / name).unlink()
            with suppress(OSError):  # it still holds a file
                (folder / name).parent.rmdir()
    yield "The project now follows the workflow of the installed epimesh."
    if added:
        yield f"What you added stays in force, in {some(added, 20)}."
    if lost:
        yield (
            f"Your changes to {some(lost, 20)} are kept in {_BACKUP}/, but are no longer in force. "
            "Set resources in workflow/profiles/default/config.yaml, and add rules to workflow/Snakefile."
        )
