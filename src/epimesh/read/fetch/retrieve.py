"""Find the local copy of each input: a public file of the sources table, verified, or a `url`'s."""

import csv
import hashlib
import os
import re
import shutil
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from epimesh.config.inputs import Counts, File
from epimesh.errors import EpimeshError, some
from epimesh.project import bundled_project
from epimesh.read.fetch.download import ATTEMPTS, DownloadError, download, shown
from epimesh.read.fetch.portals import download_table

_TABLE = Path("resources/sources.csv")
_MAX_MB = 2000


@dataclass(frozen=True)
class SourceFile:
    name: str
    file: str
    sha256: str
    url: str
    """One address, or several with spaces between."""
    publisher: str
    terms: str

    def matches(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def _read_sources(table: Path) -> list[SourceFile]:
    keys = SourceFile.__dataclass_fields__
    with table.open(encoding="utf-8-sig", newline="") as stream:
        rows = csv.DictReader(stream, restval="")
        if missing := set(keys) - set(rows.fieldnames or ()):
            raise EpimeshError(f"{table}: add the columns {some(sorted(missing))}.")
        return [SourceFile(**{key: row[key] for key in keys}) for row in rows]


def copy_name(url: str) -> str:
    """The name of an address's local copy. It keeps the suffix, which tells the format."""
    name = re.sub(r"[^A-Za-z0-9.]+", "_", urlsplit(url).path.rpartition("/")[2])[-80:]
    return f"{hashlib.sha256(url.encode()).hexdigest()[:8]}-{name or 'counts'}"


def _default_mirror() -> Path | None:
    return Path(folder) if (folder := os.environ.get("EPIMESH_MIRROR")) else None


@dataclass(frozen=True)
class Store:
    """Where public files come from and where they are kept."""

    mirror: Path | None = field(default_factory=_default_mirror)
    downloads: Path = Path("resources/downloads")
    table: Path = _TABLE
    """The project's own sources, if it has any. They add to the bundled ones, or replace them by name."""
    retry_seconds: float = 1.0
    fetched: Path | None = None
    """The folder with the last good copy of each `url`. With none, they are downloaded and not kept."""

    @cached_property
    def files(self) -> list[SourceFile]:
        own = _read_sources(self.table) if self.table.is_file() else []
        replaced = {file.name for file in own}
        return own + [file for file in _read_sources(bundled_project() / _TABLE) if file.name not in replaced]

    def entry(self, name: str) -> list[SourceFile]:
        """The files of one source. A shapefile has several."""
        if files := [file for file in self.files if file.name == name]:
            return files
        known = some(dict.fromkeys(file.name for file in self.files), 20)
        raise EpimeshError(f"{self.table}: no source is named {name}. Choose from {known}, or use `path`.")

    def paths(self, settings: File) -> list[Path]:
        """The local files that a section names, fetched or mended first if they are public."""
        if isinstance(settings, Counts) and settings.url:
            return [self._copy(url, settings.max_mb) for url in settings.url]
        fetched = [self.fetch(file) for name in settings.source for file in self.entry(name)]
        sidecars = (".cpg", ".dbf", ".prj", ".shx")
        return [Path(path) for path in settings.path] + [p for p in fetched if p.suffix not in sidecars]

    @cached_property
    def _scratch(self) -> TemporaryDirectory:
        return TemporaryDirectory(prefix="epimesh-")

    def _copy(self, url: str, max_mb: float) -> Path:
        """The copy in hand, or a first one. The stage `fetch` renews it."""
        from epimesh.files import atomic

        target = (self.fetched or Path(self._scratch.name)) / copy_name(url)
        if not target.is_file():
            with atomic(target) as scratch:
                try:
                    download_table(url, scratch, max_mb, {}, self.retry_seconds)
                except DownloadError as error:
                    raise DownloadError(error.fault, f"{shown(url)}: {error}. Check the `url`.") from None
        return target

    def fetch(self, file: SourceFile) -> Path:
        """The verified local copy of `file`. A missing or damaged one is fetched anew."""
        from epimesh.files import atomic

        target = self.downloads / file.file
        if file.matches(target):
            return target
        with atomic(target) as scratch:
            if self.mirror and (mirrored := self.mirror / file.file).is_file():
                if not file.matches(mirrored):
                    raise EpimeshError(f"{mirrored}: its checksum is wrong. Replace it with {file.url}.")
                shutil.copyfile(mirrored, scratch)
            else:
                self._download(file, scratch, target)
        return target

    def _download(self, file: SourceFile, scratch: Path, target: Path) -> None:
        """From the first of its addresses that gives the right bytes."""
        cause = "it has no address"
        for url in file.url.split():
            try:
                for _ in range(ATTEMPTS):
                    download(url, scratch, _MAX_MB, {}, self.retry_seconds)
                    if file.matches(scratch):
                        return
                cause = f"the download failed {ATTEMPTS} times (wrong checksum)"
            except DownloadError as error:
                cause = str(error)
        raise EpimeshError(
            f"{file.file}: {cause}. Get {' or '.join(file.url.split()) or 'it'} and put it at "
            f"{target}, or name a folder that holds {file.file} with --config mirror=DIR."
        )
