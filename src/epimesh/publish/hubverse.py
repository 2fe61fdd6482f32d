"""Lay out issued forecasts and their outcomes as a Hubverse hub. `hub.json.jinja` has its settings."""

import html
import json
import shutil
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from epimesh.config import Region
from epimesh.core.signal import SHORT_FORMS
from epimesh.files import write_csv, write_json, write_text
from epimesh.hub import LEVELS, TASK

_README = """\
# {}

A Hubverse hub that epimesh writes anew each week. Edits to it are lost.

`model-output/` has the forecasts as they were issued. `target-data/` has the latest {} counts.
A location is a county's identifier, or `total` for them all. Read it as text.
"""


def lay_out(
    folder: Path, name: str, region: Region, model: Any, issued: Mapping[date, Path], counts: pd.DataFrame
) -> None:
    """`model` is its metadata, and `counts` has `target_end_date,target,location,observation`."""
    model_id, seen = f"{model['team_abbr']}-{model['model_abbr']}", defaultdict(set)
    (outputs := folder / "model-output" / model_id).mkdir(parents=True)
    for origin, file in issued.items():
        shutil.copyfile(file, outputs / f"{origin}-{model_id}.csv")
        tasks = pd.read_csv(file, usecols=[*TASK, "output_type"], dtype="category", keep_default_na=False)
        for column, values in tasks.items():
            seen[column].update(values.cat.categories)
    for table, column in (("time-series", "observation"), ("oracle-output", "oracle_value")):
        write_csv(folder / "target-data" / f"{table}.csv", counts.rename(columns={"observation": column}))
    template = Path(__file__).with_name("hub.json.jinja").read_text(encoding="utf-8")
    settings = jinja2.Template(template, finalize=json.dumps).render(
        title=(title := region.title or name),
        team=model["team_abbr"],
        region=name,
        seen={column: sorted(values) for column, values in seen.items()},
        levels=LEVELS.round(3).tolist(),
        signals={short: long for long, short in SHORT_FORMS.items()},
    )
    for kind, content in json.loads(settings).items():
        write_json(folder / "hub-config" / f"{kind}.json", content)
    described = yaml.safe_dump(model, sort_keys=False, allow_unicode=True)
    write_text(folder / "model-metadata" / f"{model_id}.yml", described)
    write_text(folder / "README.md", _README.format(html.escape(title, quote=False), region.data))
