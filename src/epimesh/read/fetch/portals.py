"""Download a whole table. A portal gives one page at a time, and its first looks like the whole."""

import io
import re
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from epimesh.read.fetch import download as http
from epimesh.read.fetch.download import DownloadError, Fault

MAX_PAGES = 2000
_SOCRATA = re.compile(r"/(resource|api/id)/\w{4}-\w{4}(\.(csv|json|geojson))?$")
_SOCRATA_ROWS = 50_000  # the most that its older endpoints give at once
_CKAN_ROWS = 32_000  # its default ceiling. A server with a lower one gives fewer
_WEB_PAGE = re.compile(rb"(?is)\W*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body)\b")


def download_table(
    url: str, target: Path, max_mb: float, version: Mapping[str, str], retry_seconds: float
) -> dict[str, str] | None:
    """As `download`. Pages are joined as CSV, and have no version, since the first's is not the table's."""
    import pandas as pd

    from epimesh.read.tables.json_rows import is_json, read_answer

    parts, deadline, sizes = urlsplit(url), time.monotonic() + http.TOTAL_SECONDS, [0]
    query = dict(parse_qsl(parts.query, keep_blank_values=True))

    def get(address: str, known: Mapping[str, str]) -> dict[str, str] | None:
        headers = http.download(address, target, max_mb, known, retry_seconds, deadline, sum(sizes))
        if headers is not None:
            sizes.append(target.stat().st_size)
            if _WEB_PAGE.match(_start(target)):
                raise DownloadError(Fault.TRUNCATED, "it is a web page in HTML, not a table")
        return headers

    def page(changes: Mapping[str, Any], skipped: int) -> Any:
        if changes:
            changed = urlencode({**query, **changes}, safe="$:,", quote_via=quote)
            get(parts._replace(query=changed).geturl(), {})
        if is_json(data := target.read_bytes()):
            return read_answer(data, skipped)
        return pd.read_csv(io.BytesIO(data.strip() or b"none"), dtype=str, na_filter=False), False, None

    if _SOCRATA.search(parts.path) and "$query" not in query:
        pages = _socrata(query, page)
    elif (headers := get(url, version)) is None or not is_json(_start(target)):
        return headers
    else:
        pages = _flagged(parts.path, query, page)
    try:
        pd.concat(_finite(pages)).to_csv(target, index=False, lineterminator="\n")
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise DownloadError(Fault.TRUNCATED, f"it cannot be read ({error})") from None
    return {}


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(2000)


def _socrata(query: Mapping[str, str], page: Callable) -> Iterator[Any]:
    """It never says that there is more, and its pages are stable only in an order that has no ties."""
    limit, offset = int(query.get("$limit", _SOCRATA_ROWS)), int(query.get("$offset", 0))
    order = ",".join(filter(None, [query.get("$order"), query.get("$group", ":id")]))
    while len(rows := page({"$limit": limit, "$offset": offset, "$order": order}, offset)[0]):
        yield rows
        if len(rows) < limit and len(rows) % 100:  # a round number may be a cap of the server's own
            return
        offset += len(rows)


def _flagged(path: str, query: Mapping[str, str], page: Callable) -> Iterator[Any]:
    """ArcGIS and CKAN say that there is more, and take an offset. Delphi says so, and takes none."""
    ckan = path.rstrip("/").endswith("/datastore_search")
    key = "offset" if ckan else "resultOffset"
    rows, more, order = page({}, offset := int(query.get(key) or 0))
    if more and not (ckan or path.rstrip("/").endswith("/query")):
        raise DownloadError(Fault.TRUNCATED, "the server has cut it short; split it among several addresses")
    fixed: dict[str, Any] = {"limit": query.get("limit", _CKAN_ROWS)} if ckan else {}
    if more and order:  # start again, now that the column to sort by is known
        fixed["orderByFields"] = ",".join(dict.fromkeys([query.get("orderByFields") or order, order]))
        rows, more, _ = page({key: offset, **fixed}, offset)
    yield rows
    while more:
        if not len(rows):
            raise DownloadError(Fault.TRUNCATED, f"it is truncated: its pages stop after {offset:,} rows")
        offset += len(rows)
        rows, more, _ = page({key: offset, **fixed}, offset)
        yield rows


def _finite(pages: Iterator[Any]) -> list[Any]:
    kept: list[Any] = []
    for rows in filter(len, pages):
        if kept and (rows.equals(kept[0]) or rows.equals(kept[-1])):
            raise DownloadError(Fault.FAILED, "its pages never end: the server gives the same one again")
        if len(kept) == MAX_PAGES:
            raise DownloadError(Fault.FAILED, f"it has over {MAX_PAGES:,} pages, the limit")
        kept.append(rows)
    if not kept:
        raise ValueError("it has no rows")
    return kept
