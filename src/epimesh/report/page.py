"""Put a region's page together. The templates word what is computed here."""

import base64
import gzip
import json
from typing import Any

from epimesh.answers import direction, outlook
from epimesh.publish.kept import withdrawn
from epimesh.report import appendix, briefing, curves, fields, forecasts, skill
from epimesh.report.comparison import comparisons
from epimesh.report.explorer import explored_runs, explorer_data
from epimesh.report.lattice import lattice_sections
from epimesh.report.markup import CHARTS, render
from epimesh.report.outlook import Outlook
from epimesh.report.results import Results

_EXPLORER = ("layers.js", "map.js", "county.js", "table.js", "main.js")


def region_page(results: Results, outlooks: list[Outlook], summary: dict[str, Any]) -> str:
    data = json.dumps(explorer_data(results, outlooks), separators=(",", ":"), allow_nan=False)
    return render(
        "region.html",
        scripts=CHARTS + _EXPLORER,
        data=base64.b64encode(gzip.compress(data.encode(), 4, mtime=0)).decode(),
        results=results,
        summary=summary,
        unit=results.unit,
        step=results.region.calendar.step,
        outlooks=outlooks,
        ahead=next(iter(outlooks), None),
        withdrawn=withdrawn(results.folder),
        explored=explored_runs(results),
        backtests=skill.skill_sections(results),
        lattices=lattice_sections(results),
        comparisons=comparisons(results),
        classes=direction.CLASSES,
        passes=outlook.passes,
        appendix=appendix,
        briefing=briefing,
        curves=curves,
        fields=fields,
        forecasts=forecasts,
    )
