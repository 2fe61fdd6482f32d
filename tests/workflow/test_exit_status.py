"""The exit status tells what happened, whichever logger Snakemake has."""

import os
import subprocess
import sys

from publisher import publishing

from epimesh import cli

OBSERVED = "results/toy/observed.csv"
# A logger plugin. As `rich` does, it takes the place of Snakemake's own handler.
MUTE = """
from snakemake_interface_logger_plugins.base import LogHandlerBase

class LogHandler(LogHandlerBase):
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def emit(self, record):
        pass
"""


def test_another_logger_changes_no_status_and_hides_no_error(tmp_path):
    def run(*arguments):
        command = [
            sys.executable,
            "-m",
            "snakemake",
            OBSERVED,
            *arguments,
            "--cores",
            "1",
            "--logger",
            "mute",
        ]
        done = subprocess.run(
            [*command, "--config", "regions=toy/toy.yaml"],
            cwd=tmp_path,
            env=os.environ | {"no_proxy": "127.0.0.1", "PYTHONPATH": path},
            capture_output=True,
            text=True,
        )
        return done.returncode, "".join(done.stderr.splitlines()[-1:])

    assert cli.main(["init", str(tmp_path)]) == 0
    (plugin := tmp_path / "plugins/snakemake_logger_plugin_mute").mkdir(parents=True)
    (plugin / "__init__.py").write_text(MUTE)
    path = os.pathsep.join(filter(None, [str(plugin.parent), os.environ.get("PYTHONPATH")]))
    with publishing(tmp_path / "toy") as server:
        good, server.content = server.content, b"<html>Back soon</html>"
        status, last = run()  # with no counts at all
        assert status == 4 and "a web page" in last, last
        server.content = good
        assert run()[0] == 0
        server.status = 500
        status, last = run()  # with nothing to be done
        assert status == 3 and "HTTP 500" in last, last
        (tmp_path / "toy/population.csv").write_text("county,population\n")
        assert run("--no-hooks")[0] == 1
