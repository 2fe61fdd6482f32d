"""A stage's digest covers the code that it runs, and not that of other stages."""

import subprocess
import sys
from pathlib import Path

import pytest

from epimesh._runtime import provenance
from epimesh._runtime.provenance import code_files

PACKAGE = Path(provenance.__file__).parents[1]
FILES = {
    "__init__.py": "",
    "fit.py": "from epimesh import (\n    a,  # one, b\n    kinds as k,\n)\n"
    "def fit():\n    from epimesh.lazy import x\n",
    "draw.py": "from epimesh import a, kinds\ndef draw():\n    import epimesh.pages.page\n",
    "a.py": "from epimesh._runtime.provenance import code_digest",
    "b.py": "",
    "lazy.py": "x = 1",
    "kinds/__init__.py": "def load(kind):\n    return import_module(kind)",
    "kinds/one.py": "",
    "kinds/presets/flu.yaml": "",
    "pages/__init__.py": "",
    "pages/page.py": "",
    "pages/templates/page.html": "",
}


@pytest.fixture
def digest_after(tmp_path):
    """The digests of `fit` and `draw` in a small package, after an edit to one of its files."""
    for name, text in (FILES | {"_runtime/provenance.py": Path(provenance.__file__).read_text()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    def digests(edited):
        with (tmp_path / edited).open("a") as stream:
            stream.write("\n# edited\n")
        module = {"__file__": str(tmp_path / "_runtime/provenance.py")}
        exec((tmp_path / "_runtime/provenance.py").read_text(), module)
        return {name: module["code_digest"](f"epimesh.{name}") for name in ("fit", "draw")}

    return digests


@pytest.mark.parametrize(
    ("edited", "rerun"),
    [
        ("b.py", []),
        ("a.py", ["fit", "draw"]),
        ("lazy.py", ["fit"]),
        ("kinds/one.py", ["fit", "draw"]),
        ("kinds/presets/flu.yaml", ["fit", "draw"]),
        ("pages/templates/page.html", ["draw"]),
    ],
)
def test_an_edit_changes_the_digests_of_those_that_reach_it(digest_after, edited, rerun):
    before, after = digest_after("_runtime/provenance.py"), digest_after(edited)
    assert [name for name in before if before[name] != after[name]] == rerun


def test_the_files_include_all_that_python_imports():
    script = "import sys, epimesh.stages.calibration\nfor m in list(sys.modules.values()):"
    script += " print(getattr(m, '__file__', ''))"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    imported = {path for path in map(Path, printed.stdout.splitlines()) if path.is_relative_to(PACKAGE)}
    assert len(imported) > 10 and imported <= set(code_files("epimesh.stages.calibration"))
