"""The package and its command start without the libraries that take seconds to load."""

import re
import subprocess
import sys

import pytest

HEAVY = {"pandas", "numba", "geopandas"}


def loaded(*arguments):
    done = subprocess.run([sys.executable, "-X", "importtime", *arguments], capture_output=True, check=True)
    return set(re.findall(r"\| +(\w+)", done.stderr.decode()))


@pytest.mark.parametrize("arguments", [("-c", "import epimesh"), ("-m", "epimesh.cli", "--help")])
def test_a_start_loads_no_heavy_library(arguments):
    modules = loaded(*arguments)
    assert "epimesh" in modules and not modules & HEAVY
