"""The page that leads to every region's report."""

from pathlib import Path
from typing import Any

from epimesh.files import read_json, write_text
from epimesh.report.markup import CHARTS, render


def write_index(results: Path) -> None:
    """Write `index.html`. Regions with the same counties stand side by side."""
    summaries = {path.parent.name: read_json(path) for path in sorted(results.glob("*/summary.json"))}
    places: dict[str, dict[str, Any]] = {}
    for folder, summary in summaries.items():
        places.setdefault(summary.get("place", folder), {})[folder] = summary
    groups = [group for group in places.values() if len(group) > 1]
    alone = {folder: one for group in places.values() if len(group) == 1 for folder, one in group.items()}
    verified = (results / "verification" / "report.html").is_file()
    page = render("index.html", CHARTS, groups=groups, alone=alone, reports=len(summaries), verified=verified)
    write_text(results / "index.html", page)
