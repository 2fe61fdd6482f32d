"""Fetch each `url` again, and take the new files only if all of them are good."""

import filecmp
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from epimesh.config import Region, load_region
from epimesh.errors import EpimeshError, some
from epimesh.files import read_json, write_json
from epimesh.publish.kept import copy
from epimesh.read.fetch.download import DownloadError, Fault, download, shown
from epimesh.read.fetch.retrieve import copy_name
from epimesh.stages.job import Job


def fetch(job: Job) -> str | None:
    """Renew the copies in `fetched/`, or raise and leave them. The result is a note, if nothing was new."""
    region, folder, today = load_region(job.region_file), job.folder / "fetched", str(date.today())
    urls = {url: counts for counts in region.signals.values() for url in counts.url}
    receipts = {url: _receipt(folder, url) for url in urls}
    incoming = folder / ".incoming"
    shutil.rmtree(incoming, ignore_errors=True)
    incoming.mkdir(parents=True)
    try:
        for url, counts in urls.items():
            kept, new = folder / copy_name(url), incoming / copy_name(url)
            try:
                version = download(url, new, counts.max_mb, receipts[url]["version"], job.store.retry_seconds)
            except DownloadError as error:
                raise _refusal(job, [url], error) from None
            if version is not None:
                receipts[url]["version"] = version
                if kept.is_file() and filecmp.cmp(kept, new, shallow=False):
                    new.unlink()
        changed = [url for url in urls if (incoming / copy_name(url)).is_file()]
        advanced = _vet(job, region, changed, incoming)
        for url in changed:
            copy(incoming / copy_name(url), folder / copy_name(url))
            receipts[url] |= {"fetched": today} | ({"advanced": today} if url in advanced else {})
    finally:
        shutil.rmtree(incoming)
    for url, receipt in receipts.items():
        write_json(folder / f"{copy_name(url)}.json", receipt)
    for name, counts in region.signals.items():
        if counts.url and not advanced & set(counts.url) and not isinstance(region.end, date):
            since = date.fromisoformat(max(receipts[url]["advanced"] for url in counts.url))
            if (date.today() - since).days >= counts.stale_days:
                raise DownloadError(
                    Fault.STALE,
                    f"{some(map(shown, counts.url))}: it is stale, with no later report of {name} since "
                    f"{since}. The results are of the last counts. Ask its publisher, or raise `stale_days`.",
                )
    return "The published counts have not changed." if urls and not changed else None


def fetched_on(folder: Path, urls: list[str]) -> str | None:
    """The day on which the newest of these copies was downloaded."""
    return max((_receipt(folder / "fetched", url)["fetched"] for url in urls), default=None)


def _receipt(folder: Path, url: str) -> dict[str, Any]:
    """The server's `version` of the copy, when it was `fetched`, and when its last report `advanced`."""
    kept, receipt = folder / copy_name(url), folder / f"{copy_name(url)}.json"
    if kept.is_file() and receipt.is_file():
        return read_json(receipt)
    day = date.fromtimestamp(kept.stat().st_mtime) if kept.is_file() else date.today()
    return {"version": {}, "fetched": str(day), "advanced": str(day)}


def _vet(job: Job, region: Region, changed: list[str], incoming: Path) -> set[str]:
    """The addresses that bring a later report. A first copy has none to be judged by."""
    advanced, places = set(), None
    for name, counts in region.signals.items():
        old = [incoming.parent / copy_name(url) for url in counts.url]
        if not set(counts.url) & set(changed):
            continue
        if not all(path.is_file() for path in old):
            advanced |= set(counts.url)
            continue
        from epimesh.join.counts import read_counts
        from epimesh.publish.vetting import check_ending, check_rows

        places = places or _places(job, region)
        new = [incoming / path.name if (incoming / path.name).is_file() else path for path in old]
        try:
            before = read_counts(old, counts, name, places, None)
        except EpimeshError:  # the settings have been changed to suit the new file
            before = None
        try:
            for pair in zip(old, new, strict=True) if before else ():
                check_ending(*pair)
            after = read_counts(new, counts, name, places, None)
            if before:
                check_rows(before.rows, after.rows)
        except EpimeshError as error:
            raise _refusal(job, counts.url, error, incoming) from None
        if not before or after.series.dates[-1] > before.series.dates[-1]:
            advanced |= set(counts.url)
    return advanced


def _places(job: Job, region: Region) -> Any:
    if (job.folder / "inputs" / "counties.json").is_file():
        return job.places
    from epimesh.stages.boundaries import load_counties

    return load_counties(region, replace(job.store, fetched=None)).places


def _refusal(job: Job, urls: list[str], error: EpimeshError, incoming: Path | None = None) -> DownloadError:
    copies = [job.folder / "fetched" / copy_name(url) for url in urls]
    fault, cause = Fault.TRUNCATED, f"it cannot be read ({str(error).replace(f'{incoming}/', '')})"
    if isinstance(error, DownloadError):
        fault, cause = error.fault, str(error)
    mend = "The last good counts and their results stay." if copies[0].is_file() else "Check the `url`."
    mend += f" If the new file is right, delete {some(copies)}." * bool(incoming)
    return DownloadError(fault, f"{job.name}: {some(map(shown, urls))}: {cause}. {mend}")
