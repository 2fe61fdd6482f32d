"""Downloads, against a server on loopback."""

import gzip
import hashlib
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from epimesh.config.inputs import Counts, File
from epimesh.errors import EpimeshError
from epimesh.read.fetch.download import DownloadError, Fault
from epimesh.read.fetch.retrieve import Store

CONTENT = b"county,population\n" + b"1011,5\n" * 1000
SETTINGS = File(source="people")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        fault = self.server.faults.pop(0) if self.server.faults else None
        self.send_response(503 if fault == "busy" or "gone" in self.path else 200)
        if fault in ("drip", "bomb"):
            return self.endless(fault)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"cut": CONTENT[:2000], "changed": CONTENT.upper()}.get(fault, CONTENT))

    def endless(self, fault):
        if fault == "bomb":
            self.send_header("Content-Encoding", "gzip")
        self.end_headers()
        with suppress(ConnectionError):
            for part in [gzip.compress(bytes(5_000_000))] if fault == "bomb" else [b"1"] * 100:
                self.wfile.write(part)
                time.sleep(0.01)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.faults, server.requests = [], 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def store(tmp_path, server):
    url, checksum = f"http://127.0.0.1:{server.server_port}/people.csv", hashlib.sha256(CONTENT).hexdigest()
    table = tmp_path / "sources.csv"
    table.write_text(f"name,file,sha256,url,publisher,terms\npeople,us/people.csv,{checksum},{url},A,B\n")
    (tmp_path / "mirror" / "us").mkdir(parents=True)
    return Store(tmp_path / "mirror", tmp_path / "downloads", table, retry_seconds=0)


def test_a_file_is_downloaded_once(store, server):
    assert store.paths(SETTINGS) == store.paths(SETTINGS) == [store.downloads / "us" / "people.csv"]
    assert (store.paths(SETTINGS)[0].read_bytes(), server.requests) == (CONTENT, 1)


@pytest.mark.parametrize("fault", ["busy", "cut", "changed"])
def test_a_failed_download_is_tried_again(store, server, fault):
    server.faults = [fault] * 2
    assert (store.paths(SETTINGS)[0].read_bytes(), server.requests) == (CONTENT, 3)


@pytest.mark.parametrize(
    ("fault", "cause"), [("busy", "HTTP 503"), ("cut", ""), ("changed", "wrong checksum")]
)
def test_a_download_that_keeps_failing_leaves_no_file(store, server, fault, cause):
    server.faults = [fault] * 3
    with pytest.raises(EpimeshError, match=f"failed 3 times .{cause}"):
        store.paths(SETTINGS)
    assert not [path for path in store.downloads.rglob("*") if path.is_file()]


def test_a_damaged_download_heals(store):
    store.paths(SETTINGS)[0].write_bytes(CONTENT[:10])
    assert store.paths(SETTINGS)[0].read_bytes() == CONTENT


def test_offline_the_message_says_what_to_put_where_and_that_works(store, server):
    server.shutdown()
    server.server_close()
    target = store.downloads / "us" / "people.csv"
    with pytest.raises(EpimeshError, match="no connection") as raised:
        store.paths(SETTINGS)
    assert f"Get {store.files[0].url} and put it at {target}" in str(raised.value)
    target.write_bytes(CONTENT)
    assert store.paths(SETTINGS) == [target]


def test_a_mirror_saves_the_download_and_is_verified_too(store, server):
    mirrored = store.mirror / "us" / "people.csv"
    mirrored.write_bytes(CONTENT.upper())
    with pytest.raises(EpimeshError, match="mirror.*checksum is wrong"):
        store.paths(SETTINGS)
    mirrored.write_bytes(CONTENT)
    assert (store.paths(SETTINGS)[0].read_bytes(), server.requests) == (CONTENT, 0)


def test_an_unknown_source_lists_the_known_ones(store):
    with pytest.raises(EpimeshError, match="no source is named persons. Choose from people"):
        store.paths(File(source="persons"))


def test_a_source_is_taken_from_its_next_address(store, server):
    url = f"http://127.0.0.1:{server.server_port}"
    store.table.write_text(store.table.read_text().replace(url, f"{url}/gone.csv {url}"))
    assert (store.paths(SETTINGS)[0].read_bytes(), server.requests) == (CONTENT, 4)


def test_a_projects_table_adds_to_the_bundled_one(store):
    assert store.entry("people") and store.entry("us_counties")


@pytest.mark.parametrize(
    ("served", "fault", "cause"),
    [
        ("busy", Fault.FAILED, "HTTP 503"),
        ("cut", Fault.TRUNCATED, "cut short"),
        ("bomb", Fault.FAILED, "over the limit of 1 MB"),
        ("drip", Fault.FAILED, "took over"),
    ],
)
def test_a_url_has_limits_and_its_key_is_not_shown(server, tmp_path, monkeypatch, served, fault, cause):
    monkeypatch.setattr("epimesh.read.fetch.download.TOTAL_SECONDS", 0.2 if served == "drip" else 60)
    server.faults = [served] * 3
    settings = Counts(url=f"http://me:secret@127.0.0.1:{server.server_port}/a.csv?key=secret", max_mb=1)
    with pytest.raises(DownloadError, match=cause) as raised:
        Store(fetched=tmp_path, retry_seconds=0).paths(settings)
    assert raised.value.fault == fault and "secret" not in str(raised.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("url", ["counts.csv", "file:///counts.csv", "http://", "http://[counts"])
def test_a_url_is_http_or_https(url):
    with pytest.raises(ValueError, match="write an address"):
        Counts(url=url)
