"""Portals on loopback, each of which pages and fails as its documentation says."""

import json
import threading
from contextlib import suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from time import time
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

from epimesh.config.inputs import Counts
from epimesh.errors import EpimeshError
from epimesh.join.counts import read_counts
from epimesh.read.fetch.download import DownloadError, Fault
from epimesh.read.fetch.retrieve import Store
from epimesh.read.places import Places

IDS = [f"{number:02}" for number in range(1, 26)]
ROWS = [
    {"date": str(day.date()), "county": county, "cases": (week * 7 + int(county)) % 50}
    for week, day in enumerate(pd.date_range("2021-01-02", periods=100, freq="7D"))
    for county in IDS
]
SOCRATA, ARCGIS = "/resource/ab12-cd34", "/rest/services/flu/FeatureServer/0/query?where=1%3D1&f=json"
CKAN = "/api/3/action/datastore_search?resource_id=flu"


def part(offset, size, ordered):
    """With no order, each page is of another arrangement."""
    return (ROWS if ordered or offset else ROWS[::-1])[int(offset) :][: int(size)]


def portal(path, query):
    if path.startswith(SOCRATA):
        rows = part(int(query.get("$offset", 0)), query.get("$limit", 1000), ":id" in query.get("$order", ""))
        if path.endswith(".csv"):
            return pd.DataFrame(rows, columns=list(ROWS[0])).to_csv(index=False)
        return [{key: str(value) for key, value in row.items()} for row in rows]
    if path.endswith("/query"):
        offset = int(query.get("resultOffset", 0))
        rows = part(offset, 1000, query["f"] == "geojson" or "orderByFields" in query)
        more = {"exceededTransferLimit": True} if offset + 1000 < len(ROWS) else {}
        if query["f"] == "geojson":
            return {"features": [{"properties": row} for row in rows], "properties": more}
        return {"objectIdFieldName": "FID", "features": [{"attributes": row} for row in rows]} | more
    if path.endswith("/datastore_search"):
        rows = part(query.get("offset", 0), min(int(query.get("limit", 100)), 700), True)
        total = {} if query.get("include_total") == "false" else {"total": len(ROWS)}
        return {"success": True, "result": {"records": rows, "_links": {"next": "/always"}} | total}
    return {"epidata": ROWS, "result": 1, "message": "success"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        self.server.asked.append(query := dict(parse_qsl(parts.query)))
        body, wait = self.server.answer(parts.path, query), self.server.waits and self.server.waits.pop()
        self.send_response(429 if wait else 200)
        self.send_header("Retry-After", wait or "0")
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    def get(address, **settings):
        url = f"http://127.0.0.1:{server.server_port}{address}"
        return Store(fetched=tmp_path, retry_seconds=0).paths(Counts(url=url, **settings))[0]

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answer, server.asked, server.waits, server.get = portal, [], [], get
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def weekly_totals(path):
    reading = read_counts(
        [path], Counts(path=str(path), kind="incident"), "cases", Places(IDS, IDS, {}), None
    )
    return reading.series.values.sum(axis=1).tolist()


TRUE = pd.DataFrame(ROWS).groupby("date").cases.sum().cumsum().tolist()


@pytest.mark.parametrize(
    "address",
    [
        f"{SOCRATA}.csv",
        f"{SOCRATA}.json",
        f"{SOCRATA}.csv?$limit=500&$order=date",
        ARCGIS,
        ARCGIS.replace("=json", "=geojson"),
        CKAN,
        f"{CKAN}&include_total=false",
        "/epidata/covidcast/",
    ],
)
def test_every_page_is_read_once(server, address):
    assert weekly_totals(server.get(address)) == TRUE


def test_the_users_filter_and_key_go_with_each_page_and_a_left_out_cell_is_blank(server):
    server.answer = lambda path, query: [{"a": "1"}, {"a": "2", "b": "x"}][int(query["$offset"]) :][:1]
    copy = server.get(f"{SOCRATA}.json?$where=state%3D'A%20%26%20B'&$$app_token=key&$limit=1")
    assert {(one["$where"], one["$$app_token"]) for one in server.asked} == {("state='A & B'", "key")}
    assert copy.read_text() == "a,b\n1,\n2,x\n"


@pytest.mark.parametrize(
    ("address", "body", "cause"),
    [
        (ARCGIS, {"error": {"code": 499, "message": "Token Required"}}, "Token Required"),
        (f"{SOCRATA}.json", {"error": True, "message": "No such column"}, "No such column"),
        (CKAN, {"success": False, "error": {"message": "Not found"}}, "Not found"),
        (CKAN, {"result": {"records": [], "total": 9}}, "its pages stop after 0 rows"),
        ("/epidata", {"epidata": ROWS[:9], "result": 2, "message": "too many results"}, "cut it short"),
        ("/epidata", {"epidata": [], "result": -2, "message": "no results"}, "no results"),
        ("/other", {"title": "flu"}, "no list of records"),
        ("/other", json.dumps(ROWS)[:-9], "cannot be read"),
        (f"{SOCRATA}.csv", "<html><body>Back soon</body></html>", "a web page in HTML"),
    ],
)
def test_an_answer_that_is_no_whole_table_is_named(server, tmp_path, address, body, cause):
    server.answer = lambda path, query: body
    with pytest.raises(DownloadError, match=cause) as raised:
        server.get(address)
    assert raised.value.fault == Fault.TRUNCATED and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fresh", "max_mb", "cause", "requests"),
    [
        (False, 500, "the same one again", 2),
        (True, 500, "over 30 pages", 31),
        (True, 0.01, "limit of 0.01 MB", 10),
    ],
)
def test_endless_pages_are_refused(server, monkeypatch, fresh, max_mb, cause, requests):
    monkeypatch.setattr("epimesh.read.fetch.portals.MAX_PAGES", 30)
    server.answer = lambda path, query: {
        "features": [{"attributes": {"row": fresh * len(server.asked), "text": "x" * 1000}}],
        "exceededTransferLimit": True,
    }
    with pytest.raises(DownloadError, match=cause):
        server.get(ARCGIS, max_mb=max_mb)
    assert len(server.asked) == requests


def test_a_server_is_left_alone_as_long_as_it_asks(server, monkeypatch):
    monkeypatch.setattr("time.sleep", (slept := []).append)
    server.waits = [formatdate(time() + 100, usegmt=True), "7"]
    assert weekly_totals(server.get("/epidata")) == TRUE
    assert slept == [0, 7, pytest.approx(80, abs=20)]
    server.waits = ["3600"]
    with pytest.raises(DownloadError, match="asks to wait 3,600 seconds"):
        server.get("/later")


def test_a_saved_answer_is_read_unless_it_is_one_page_of_many(tmp_path):
    (path := tmp_path / "saved.json").write_text(json.dumps(portal("/epidata", {}), indent=2))
    assert weekly_totals(path) == TRUE
    path.write_text(json.dumps(portal("/query", {"f": "json"})))
    with pytest.raises(EpimeshError, match="only the first page"):
        weekly_totals(path)
