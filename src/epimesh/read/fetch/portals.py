"""Download a whole table. A portal gives one page at a time, and its first looks like the whole."""

import io
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from epimesh.read.fetch import download as http
from epimesh.read.fetch.download import DownloadError, Fault, Version

MAX_PAGES = 2000
_SOCRATA = re.compile(r"/(resource|api/id)/\w{4}-\w{4}(\.(csv|json|geojson))?$")
# By the path's last word: the key of a page's first row, and the most rows to ask for. Delphi has no pages.
_PAGING: dict[str, tuple[str, dict]] = {
    "socrata": ("$offset", {"$limit": 50_000}),  # the most that its older endpoints give at once
    "datastore_search": ("offset", {"limit": 32_000}),  # CKAN's default ceiling. A lower one gives fewer
    "query": ("resultOffset", {}),  # ArcGIS
}
_WEB_PAGE = re.compile(rb"(?is)\W*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body)\b")


def download_table(url: str, target: Path, max_mb: float, version: Version, pause: float) -> Version | None:
    """As `download`. Pages are joined as CSV, and have no version, since the first's is not the table's."""
    import pandas as pd

    from epimesh.read.tables.json_rows import is_json, read_answer

    parts, deadline, sizes = urlsplit(url), time.monotonic() + http.TOTAL_SECONDS, [0]
    query = dict(parse_qsl(parts.query, keep_blank_values=True))
    socrata = bool(_SOCRATA.search(parts.path)) and "$query" not in query

    def get(address: str, known: Version) -> Version | None:
        headers = http.download(address, target, max_mb, known, pause, deadline, sum(sizes))
        if headers is not None:
            sizes.append(target.stat().st_size)
            if _WEB_PAGE.match(_start(target)):
                raise DownloadError(Fault.TRUNCATED, "it is a web page in HTML, not a table")
        return headers

    def page(asked: dict[str, Any] | None, skipped: int) -> tuple:
        if asked:
            get(parts._replace(query=urlencode(asked, safe="$:,", quote_via=quote)).geturl(), {})
        if is_json(data := target.read_bytes()):
            return read_answer(data, skipped)
        return pd.read_csv(io.BytesIO(data.strip() or b"none"), dtype=str, na_filter=False), False, None

    if not socrata and ((headers := get(url, version)) is None or not is_json(_start(target))):
        return headers
    try:
        pages = _pages("socrata" if socrata else parts.path.rstrip("/").rpartition("/")[2], query, page)
        pd.concat(pages).to_csv(target, index=False, lineterminator="\n")
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise DownloadError(Fault.TRUNCATED, f"it cannot be read ({error})") from None
    return {}


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(2000)


def _pages(portal: str, query: dict[str, Any], page: Callable) -> list[Any]:
    """`page` gives the rows for a query, or for None those in hand; if there are more; and what to sort by.

    Pages are stable only in an order that has no ties. Socrata never says that there is more.
    """
    key, defaults = _PAGING.get(portal, ("", {}))
    query, offset, pages, more = defaults | query, int(query.get(key) or 0), list[Any](), True
    if fetch := portal == "socrata":
        query["$order"] = ",".join(filter(None, [query.get("$order"), query.get("$group", ":id")]))
    while more:
        (rows, more, order), fetch = page(query | {key: offset} if fetch else None, offset), True
        if portal == "socrata":  # a round number may be a cap of the server's own
            more = len(rows) > 0 and (len(rows) >= int(query["$limit"]) or not len(rows) % 100)
        if more and not key:
            raise DownloadError(Fault.TRUNCATED, "the server cut it short; split it among several addresses")
        if more and order and not pages and order not in query.get("orderByFields", "").split(","):
            query["orderByFields"] = ",".join(filter(None, [query.get("orderByFields"), order]))
            continue  # start again, now that the column to sort by is known
        if more and not len(rows):
            raise DownloadError(Fault.TRUNCATED, f"it is truncated: its pages stop after {offset:,} rows")
        if pages and (rows.equals(pages[0]) or rows.equals(pages[-1])):
            raise DownloadError(Fault.FAILED, "its pages never end: the server gives the same one again")
        pages, offset = [*pages, rows] if len(rows) else pages, offset + len(rows)
        if len(pages) > MAX_PAGES:
            raise DownloadError(Fault.FAILED, f"it has over {MAX_PAGES:,} pages, the limit")
    if not pages:
        raise ValueError("it has no rows")
    return pages
