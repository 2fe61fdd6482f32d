"""A new download is taken only if it is good, and each kind of bad one has its status."""

import json
from datetime import date, timedelta

import pytest
from publisher import publishing, saturday, table, text
from toy import prepare

from epimesh import cli, stages
from epimesh.errors import EpimeshError
from epimesh.publish import kept
from epimesh.read.fetch.download import DownloadError, Fault

NEXT = table(3)
BY_COUNTY = NEXT.sort_values("county", kind="stable")
FROZEN = NEXT.assign(deaths=NEXT.deaths.where(NEXT.date <= saturday(2)).groupby(NEXT.county).ffill())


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
        pytest.param(text(NEXT[:-5]), Fault.TRUNCATED, id="cut early in the last day"),
        pytest.param(text(FROZEN), Fault.STALE, id="frozen totals"),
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


def first_download(server, content):
    server.copy.unlink()
    server.content = content
    return stages.fetch(server.job)


def weeks(count, places=6):
    """A table of this many rows, by date."""
    days = [saturday(1) + timedelta(row // places - 400) for row in range(count)]
    rows = [f"{day},0{row % places + 1},{row // places}" for row, day in enumerate(days)]
    return "\n".join(["date,county,deaths", *rows, ""]).encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n<!DOCTYPE html>\n<title>Not found</title>", "a web page in HTML"),
        (text(NEXT[:-2]), "stop before 5"),
        (text(NEXT[:-1])[:-2], "stop before 6"),
        (weeks(1000, places=5), "truncated at 1,000 rows"),
        (text(FROZEN), f"frozen since {saturday(2)}"),
    ],
    ids=["nothing", "a page", "cut in a day", "cut in a line", "a cap", "frozen"],
)
def test_a_first_download_is_judged_by_itself(server, content, cause):
    with pytest.raises(DownloadError, match=cause):
        first_download(server, content)
    assert not server.copy.exists()


@pytest.mark.parametrize(
    "content", [text(NEXT)[:-1], text(NEXT[:-1]), weeks(1002)], ids=["no line end", "a late county", "long"]
)
def test_a_good_first_download_is_taken(server, content):
    first_download(server, content)
    assert server.copy.read_bytes() == content


def test_a_refused_file_that_is_right_is_taken_as_the_message_says(server):
    server.content = text(table(1))
    with pytest.raises(DownloadError, match="move the files in .*new to .*fetched"):
        stages.fetch(server.job)
    (server.copy.parent / "new" / server.copy.name).replace(server.copy)
    assert "not changed" in stages.fetch(server.job)


def test_a_fault_is_recorded_until_it_is_over(server):
    path = server.copy.with_name("fault.json")
    assert json.loads(path.read_text()) == {}
    server.status, times = 500, []
    for _ in range(2):
        with pytest.raises(DownloadError):
            stages.fetch(server.job)
        times.append(path.stat().st_mtime_ns)
    fault = json.loads(path.read_text())
    assert (fault["kind"], fault["since"], times[0]) == ("failed", str(date.today()), times[1])
    assert "HTTP 500" in fault["cause"] and "s3cr3t" not in fault["cause"]
    server.status = None
    stages.fetch(server.job)
    assert json.loads(path.read_text()) == {}


def issue(server):
    stages.fetch(server.job)
    job = stages.Job(server.region, server.job.results, "quick")
    for stage in (stages.read_boundaries, stages.observe, stages.forecast, stages.issue):
        stage(job)
    return list(kept.issued(job.folder))


def test_a_mistyped_date_issues_nothing_and_the_corrected_file_is_taken(server):
    server.content = text(NEXT.assign(date=[*NEXT.date[:-1], saturday(7)]))
    with pytest.raises(DownloadError, match=f"line {len(NEXT) + 1}: {saturday(7)} is 28 days after"):
        issue(server)
    server.content = text(NEXT.assign(date=[*NEXT.date[:-1], saturday(4)]))
    assert issue(server) == [saturday(3)]
    server.content = text(NEXT)
    assert issue(server) == [saturday(3)] and server.copy.read_bytes() == server.content


def test_a_withdrawn_forecast_leaves_a_trace_and_makes_way_for_the_corrected_file(server):
    folder, command = server.job.folder, ["withdraw", "toy", "--results", str(server.job.results)]
    issue(server)
    wrong = server.content = text(NEXT.assign(date=NEXT.date + timedelta(weeks=4)))
    assert issue(server) == [saturday(2), saturday(7)]
    forecast, server.content = (folder / "forecast.csv").read_bytes(), text(NEXT)
    with pytest.raises(DownloadError, match="stale"):
        issue(server)
    assert cli.main([*command, str(saturday(5))]) == 1
    assert cli.main([*command, str(saturday(7)), "--reason", "wrong dates"]) == 0
    assert not (folder / "forecast.csv").exists()
    assert (folder / f"withdrawn/{saturday(7)}-1/issued/{saturday(7)}.csv").read_bytes() == forecast
    assert [(note["origin"], note["reason"]) for note in kept.withdrawn(folder)] == [
        (str(saturday(7)), "wrong dates")
    ]
    assert issue(server) == list(kept.versions(folder)) == [saturday(2), saturday(3)]
    assert cli.main([*command, str(saturday(3))]) == 0
    with pytest.raises(EpimeshError, match="this very forecast was withdrawn"):
        issue(server)
    assert wrong in [path.read_bytes() for path in folder.glob("withdrawn/*/fetched/*.csv")]


def test_the_report_credits_the_address_without_its_key(server):
    job = prepare(server.region, server.job.results)
    stages.forecast(stages.Job(server.region, job.results, "quick"))
    for stage in (stages.issue, stages.score_issued, stages.write_report):
        stage(job)
    page = (job.folder / "report.html").read_text()
    assert f"127.0.0.1:{server.server_port}/counts.csv" in page and "s3cr3t" not in page
