"""The page that leads to every region's report."""

from collections.abc import Mapping
from typing import Any

from epimesh.report.markup import CHARTS, render


def index_page(summaries: Mapping[str, dict[str, Any]], verified: bool) -> str:
    """By folder. Regions with the same counties stand side by side."""
    places: dict[str, dict[str, Any]] = {}
    for folder, summary in summaries.items():
        places.setdefault(summary.get("place", folder), {})[folder] = summary
    groups = [group for group in places.values() if len(group) > 1]
    alone = {folder: one for group in places.values() if len(group) == 1 for folder, one in group.items()}
    return render("index.html", CHARTS, groups=groups, alone=alone, reports=len(summaries), verified=verified)
