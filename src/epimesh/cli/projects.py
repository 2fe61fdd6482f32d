"""The files that epimesh puts in a project, and which of them the user has edited since."""

import hashlib
import json
from pathlib import Path

from epimesh.errors import EpimeshError
from epimesh.project import bundled_project

SNAKEFILE = "workflow/Snakefile"
FOLLOWER = b"""\
# The workflow is that of the installed epimesh. Add rules of your own below.
from epimesh.project import bundled_project


include: bundled_project() / "workflow" / "Snakefile"


rule default:
    input:
        everything=rules.all.input,
"""
_MANIFEST = "workflow/copied.json"
# Snakemake reads profiles before any Snakefile, and an editor reads the other two.
_COPIED = ("workflow/profiles", "workflow/schemas/region.schema.json", "config/README.md")
_EXAMPLES = ("config/regions", "resources/demo")


def bundled_files(examples: bool) -> dict[str, bytes]:
    """What a new project holds, by path."""
    bundle = bundled_project()
    header = (bundle / "resources/sources.csv").read_bytes().splitlines(keepends=True)[0]
    files = {SNAKEFILE: FOLLOWER, "resources/sources.csv": header}
    for part in (*_COPIED, *_EXAMPLES * examples):
        for file in filter(Path.is_file, (bundle / part, *sorted((bundle / part).rglob("*")))):
            files[file.relative_to(bundle).as_posix()] = file.read_bytes()
    return files


def checksum(content: bytes) -> str:
    """Blind to the line ends that a move between systems may change."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n").strip()).hexdigest()[:12]


def first_release() -> dict:
    """Of the project that version 0.1 made: the checksums of its `files` and of its rules' `statements`."""
    return json.loads(Path(__file__).with_name("first_release.json").read_text(encoding="utf-8"))


def has_old_workflow(folder: Path) -> bool:
    """Whether the project still runs the copy of the workflow that version 0.1 gave it."""
    common = folder / "workflow/rules/common.smk"
    return not (folder / _MANIFEST).exists() and common.is_file() and b"CODE" in common.read_bytes()


def copied(folder: Path) -> dict[str, str]:
    """The checksum of each file when epimesh put it there. It is empty if the folder is no project."""
    if not (path := folder / _MANIFEST).exists():
        return first_release()["files"] if has_old_workflow(folder) else {}
    try:
        return dict(json.loads(path.read_text(encoding="utf-8"))["files"])
    except (ValueError, KeyError, TypeError):
        raise EpimeshError(f"{path}: it is damaged. Delete it, and run `epimesh init` there.") from None


def note_copied(folder: Path, checksums: dict[str, str]) -> None:
    text = json.dumps({"format_version": 1, "files": dict(sorted(checksums.items()))}, indent=1)
    put(folder / _MANIFEST, f"{text}\n".encode())


def put(path: Path, content: bytes) -> None:
    from epimesh.files import atomic

    with atomic(path) as scratch:
        scratch.write_bytes(content)


def taken(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def add_missing(folder: Path, examples: bool) -> None:
    """Give `folder` the files of a project that it lacks."""
    files = bundled_files(examples)
    follows = (folder / _MANIFEST).exists() or not (folder / "workflow/rules/common.smk").exists()
    for name, content in files.items():
        if not taken(folder / name):
            put(folder / name, content)
    if follows:
        note_copied(folder, {name: checksum(content) for name, content in files.items()} | copied(folder))


def advice(folder: Path) -> str | None:
    """A word for a project that `epimesh upgrade` would change."""
    if has_old_workflow(folder):
        return "This project has a copy of an earlier epimesh's workflow. Run `epimesh upgrade`."
    known = copied(folder)
    if known and any(known.get(name) != checksum(one) for name, one in bundled_files(False).items()):
        return "This project's profiles or its list of keys are an earlier epimesh's. Run `epimesh upgrade`."
    return None
