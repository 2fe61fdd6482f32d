"""Fetch each `url` again, and take the new files only if all of them are good."""

import filecmp
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from epimesh.config import Region, load_region
from epimesh.errors import some
from epimesh.files import read_json, write_json
from epimesh.publish.kept import copy
from epimesh.read.fetch.download import DownloadError, Fault, shown
from epimesh.read.fetch.portals import download_table
from epimesh.read.fetch.retrieve import copy_name
from epimesh.stages.job import Job


class Refusal(DownloadError):
    """Its `cause` may go in a report, and the message adds the mend."""

    def __init__(self, job: Job, urls: list[str], fault: Fault, cause: str, mend: str) -> None:
        self.cause = f"{some(map(shown, urls))}: {cause.replace(f'{job.folder}/fetched/', '')}."
        kept = all((job.folder / "fetched" / copy_name(url)).is_file() for url in urls)
        stay = "The last good counts and their results stay. " * kept
        super().__init__(fault, f"{job.name}: {self.cause} {stay}{mend}")


def fetch(job: Job) -> str | None:
    """Renew the copies in `fetched/`, or raise and leave them. The result is a note, if nothing was new.

    `fetched/fault.json` tells the report which it was, and is written only when that changes.
    """
    path, fault = job.folder / "fetched" / "fault.json", {}
    known = read_json(path) if path.is_file() else None
    try:
        return _renew(job, load_region(job.region_file), path.parent)
    except Refusal as error:
        since = (known or {}).get("since", str(date.today()))
        fault = {"kind": error.fault.name.lower(), "since": since, "cause": error.cause}
        raise
    finally:
        if fault != known:
            write_json(path, fault)


def _renew(job: Job, region: Region, folder: Path) -> str | None:
    """What is refused stays in `new/` until the next run, for the user to look at."""
    urls = {url: counts for counts in region.signals.values() for url in counts.url}
    receipts, today = {url: _receipt(folder, url) for url in urls}, str(date.today())
    shutil.rmtree(incoming := folder / "new", ignore_errors=True)
    incoming.mkdir(parents=True)
    for url, counts in urls.items():
        kept, new, receipt = folder / copy_name(url), incoming / copy_name(url), receipts[url]
        try:
            version = download_table(url, new, counts.max_mb, receipt["version"], job.store.retry_seconds)
        except DownloadError as error:
            new.unlink(missing_ok=True)
            mend = "Check the `url`, or try again later."
            raise Refusal(job, [url], error.fault, str(error), mend) from None
        if version is not None:
            receipt["version"] = version
            if kept.is_file() and filecmp.cmp(kept, new, shallow=False):
                new.unlink()
    changed = [url for url in urls if (incoming / copy_name(url)).is_file()]
    advanced = _vet(job, region, changed, incoming)
    for url in changed:
        copy(incoming / copy_name(url), folder / copy_name(url))
        receipts[url] |= {"fetched": today} | ({"advanced": today} if url in advanced else {})
    shutil.rmtree(incoming)
    for url, receipt in receipts.items():
        write_json(folder / f"{copy_name(url)}.json", receipt)
    for name, counts in region.signals.items():
        if counts.url and not advanced & set(counts.url) and not region.end:
            since = date.fromisoformat(max(receipts[url]["advanced"] for url in counts.url))
            if (date.today() - since).days >= counts.stale_days:
                cause = f"it is stale, with no later report of {name} since {since}"
                mend = "Ask its publisher, or raise `stale_days`."
                raise Refusal(job, counts.url, Fault.STALE, cause, mend)
    return "The published counts have not changed." if urls and not changed else None


def fetched_on(folder: Path, urls: list[str]) -> str | None:
    """The day on which the newest of these copies was downloaded."""
    return max((_receipt(folder / "fetched", url)["fetched"] for url in urls), default=None)


def _receipt(folder: Path, url: str) -> dict[str, Any]:
    """The server's `version` of the copy, when it was `fetched`, and when its last report `advanced`.

    A copy that is newer than its receipt is one that the user has put there.
    """
    kept, receipt = folder / copy_name(url), folder / f"{copy_name(url)}.json"
    if kept.is_file() and receipt.is_file() and kept.stat().st_mtime <= receipt.stat().st_mtime:
        return read_json(receipt)
    day = date.fromtimestamp(kept.stat().st_mtime) if kept.is_file() else date.today()
    return {"version": {}, "fetched": str(day), "advanced": str(day)}


def _vet(job: Job, region: Region, changed: list[str], incoming: Path) -> set[str]:
    """The addresses that bring a later report."""
    advanced, places = set(), None
    for name, counts in region.signals.items():
        if not set(counts.url) & set(changed):
            continue
        from epimesh.publish.vetting import judge

        places = places or _places(job, region)
        old = [incoming.parent / copy_name(url) for url in counts.url]
        new = [incoming / path.name if (incoming / path.name).is_file() else path for path in old]
        try:
            advanced |= set(counts.url) if judge(old, new, counts, name, places, region.end) else set()
        except DownloadError as error:
            mend = f"If the new file is right, move the files in {incoming} to {incoming.parent}."
            raise Refusal(job, counts.url, error.fault, str(error), mend) from None
    return advanced


def _places(job: Job, region: Region) -> Any:
    if (job.folder / "inputs" / "counties.json").is_file():
        return job.places
    from epimesh.stages.boundaries import load_counties

    return load_counties(region, replace(job.store, fetched=None)).places
