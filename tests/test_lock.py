"""The run's lock."""

import errno

from epimesh._runtime.lock import claim


def test_a_claim_deletes_half_written_files(tmp_path):
    (tmp_path / ".partial-1-forecast.csv").touch()
    (tmp_path / ".partial-1-hub").mkdir()
    (tmp_path / ".partial-1-hub/.partial-1-tasks.json").touch()
    claim(tmp_path).close()
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]


def test_a_file_system_without_locks_does_not_stop_a_run(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    (tmp_path / ".partial-1-forecast.csv").touch()
    claim(tmp_path).close()
    assert (tmp_path / ".partial-1-forecast.csv").exists()
