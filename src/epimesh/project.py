"""Find the workflow, the bundled regions and the demo's inputs that ship with the package.

Each project's Snakefile imports this module, so it never moves.
"""

from pathlib import Path


def bundled_project() -> Path:
    """The folder with `workflow/`, `config/` and `resources/`: inside the wheel, or the checkout."""
    package = Path(__file__).resolve().parent
    return package / "project" if (package / "project").is_dir() else package.parents[1]
