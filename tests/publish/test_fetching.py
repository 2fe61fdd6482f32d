"""A new download is taken only if it is good, and each kind of bad one has its status."""

import json
from datetime import date, timedelta

import pytest
from publisher import publishing, saturday, table, text
from toy import prepare

from epimesh import stages
from epimesh.read.fetch.download import DownloadError, Fault

NEXT = table(3)
BY_COUNTY = NEXT.sort_values("county", kind="stable")


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with publishing(tmp_path) as server:
        server.content, server.job = text(table(2)), stages.Job(server.region, tmp_path / "results")
        assert stages.fetch(server.job) is None
        (server.copy,) = (server.job.folder / "fetched").glob("*.csv")
        yield server


def test_an_unchanged_file_is_not_sent_again_and_keeps_its_time(server):
    written = server.copy.stat().st_mtime_ns
    assert "not changed" in stages.fetch(server.job)
    assert (server.answers, server.copy.stat().st_mtime_ns) == ([200, 304], written)


@pytest.mark.parametrize(
    "counts",
    [
        NEXT,
        table(2, revised=3),
        NEXT[(NEXT.county != "03") | (NEXT.date < saturday(3))],
        NEXT[NEXT.date >= NEXT.date.min() + timedelta(7)],
    ],
    ids=["a new week", "a revision", "a late county", "a rolling window"],
)
def test_a_good_file_is_taken(server, counts):
    server.content = text(counts)
    assert stages.fetch(server.job) is None
    assert server.copy.read_bytes() == server.content


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        pytest.param(None, Fault.FAILED, id="an error"),
        pytest.param(b"", Fault.TRUNCATED, id="nothing"),
        pytest.param(b"<html>Back soon</html>\n", Fault.TRUNCATED, id="a page"),
        pytest.param(text(NEXT)[:-2], Fault.TRUNCATED, id="cut in a line"),
        pytest.param(text(NEXT[:-2]), Fault.TRUNCATED, id="cut in the last day"),
        pytest.param(text(BY_COUNTY[:-2]), Fault.TRUNCATED, id="cut in the last county"),
        pytest.param(text(NEXT[::-1][:120]), Fault.TRUNCATED, id="cut with the newest first"),
        pytest.param(text(table(1)), Fault.STALE, id="last week's"),
    ],
)
def test_a_bad_file_is_refused_each_time_and_the_good_one_stays(server, content, fault):
    good = server.copy.read_bytes()
    server.content, server.status = (b"", 503) if content is None else (content, None)
    for _ in range(2):
        with pytest.raises(DownloadError, match="last good counts and their results stay") as raised:
            stages.fetch(server.job)
        assert raised.value.fault == fault
    assert server.copy.read_bytes() == good


def test_a_file_is_stale_after_a_week_with_no_later_report_even_if_it_changes(server):
    receipt = server.copy.with_name(f"{server.copy.name}.json")
    receipt.write_text(
        json.dumps(json.loads(receipt.read_text()) | {"advanced": str(date.today() - timedelta(7))})
    )
    server.content = text(table(2, revised=3))
    with pytest.raises(DownloadError, match="stale, with no later report"):
        stages.fetch(server.job)
    server.content = text(NEXT)
    assert stages.fetch(server.job) is None
    assert "not changed" in stages.fetch(server.job)


def test_the_report_credits_the_address_without_its_key(server):
    job = prepare(server.region, server.job.results)
    stages.forecast(stages.Job(server.region, job.results, "quick"))
    for stage in (stages.issue, stages.score_issued, stages.write_report):
        stage(job)
    page = (job.folder / "report.html").read_text()
    assert f"127.0.0.1:{server.server_port}/counts.csv" in page and "s3cr3t" not in page
