"""The path that each project's Snakefile imports, so it never moves."""

from epimesh._runtime.project import bundled_project

__all__ = ["bundled_project"]
