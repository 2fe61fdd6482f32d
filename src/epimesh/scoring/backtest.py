"""Score forecasts on their outcomes, and sum the scores up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from epimesh.core.calendar import Calendar
from epimesh.hub import LEVELS, forecast_table
from epimesh.join.series import Series
from epimesh.scoring.comparison import Comparison, compare
from epimesh.scoring.measures import covered, quantile, weighted_interval_score

KEYS = ["origin_date", "target", "horizon", "location"]
RIVAL_COLUMNS = ["model", "rival", "target", "level", *(one.name for one in fields(Comparison))]
_INTERVALS = (50, 80, 95)
_SIZES = {"under 25,000": 25e3, "25,000 to 100,000": 1e5, "100,000 to 500,000": 5e5, "over 500,000": np.inf}


@dataclass(frozen=True)
class Truth:
    """Each period's value in the latest version, uncleaned. For counts, the change in the total."""

    observed: Mapping[str, Series | None]
    calendar: Calendar = Calendar()
    sizes: np.ndarray | None = None
    """(counties,) The weights in a total that is a mean. By default they are equal."""

    def values(self, name: str, edges: np.ndarray) -> dict[str, np.ndarray]:
        """By location, (periods,) from each of the `edges` to the next. NaN where the reports do not cover
        it, or a cell is unknown or suppressed."""
        series = self.observed[name]
        assert series is not None
        # The reports must have begun before a period, and none of its own may be still to come.
        spacing = int(np.median(np.diff(series.dates[-9:]).astype(int).tolist() or 1))
        first, last = series.dates[0] - spacing * series.incident, series.dates[-1] + min(spacing, 28)
        known = ((edges[:-1] >= first) & (edges[1:] < last))[:, None]
        values = series.reported(edges) if series.measured else np.diff(series.on(edges), axis=0)
        values = np.where(known & (series.behind(~series.exact, edges) == 0), values, np.nan)
        sizes = [len(one) if self.sizes is None else self.sizes[one].sum() for one in series.members]
        total = values.sum(axis=1) if series.signal.whole else np.average(values, axis=1, weights=sizes)
        return dict(zip(series.units, values.T, strict=True)) | {"total": total}

    def outcomes(self, origin: date) -> pd.DataFrame:
        """The `values` of the horizons after `origin`, where they are known."""
        tables, edges = [], self.calendar.ends(origin, np.arange(self.calendar.horizons + 1))
        for name, series in self.observed.items():
            if series:
                values, target = self.values(name, edges), series.signal.target(self.calendar)
                tables.append(forecast_table(origin, [*values], {target: np.transpose([*values.values()])}))
        table = pd.concat(tables).dropna(subset="value").rename(columns={"value": "observed"})
        return table[[*KEYS, "observed"]].reset_index(drop=True)


def aligned(forecasts: pd.DataFrame, outcomes: pd.DataFrame) -> np.ndarray:
    """(outcomes, levels) Each outcome's quantiles, or NaN. A lone mean stands as the median."""
    row = pd.MultiIndex.from_frame(outcomes[KEYS]).get_indexer(pd.MultiIndex.from_frame(forecasts[KEYS]))
    levels = forecasts.output_type_id.astype(float).where(forecasts.output_type == "quantile", 0.5)
    column = pd.Index(LEVELS.round(3)).get_indexer(levels.round(3))
    quantiles, found = np.full((len(outcomes), len(LEVELS)), np.nan), (row >= 0) & (column >= 0)
    quantiles[row[found], column[found]] = forecasts.value.to_numpy(float)[found]
    return quantiles


def score_quantiles(quantiles: np.ndarray, baseline: np.ndarray, outcomes: pd.DataFrame) -> pd.DataFrame:
    """One row for each forecast that has an outcome. It and the baseline's are `aligned`."""
    made = np.isfinite(quantiles).any(axis=1)
    quantiles, observed = quantiles[made], outcomes.observed.to_numpy()[made]
    median = quantile(quantiles, 0.5)
    return outcomes[made].assign(
        median=median,
        wis=weighted_interval_score(quantiles, observed),
        absolute_error=np.abs(median - observed),
        **{f"covered_{percent}": covered(quantiles, observed, percent) for percent in _INTERVALS},
        baseline_wis=weighted_interval_score(baseline[made], observed),
    )


def skill(scores: pd.DataFrame, ids: Sequence[str], population: np.ndarray | None) -> pd.DataFrame:
    """Mean scores, and WIS over `baseline_wis`: in all, by horizon, origin and size, if that is known."""
    rows = scores[scores.location.isin([*ids, "total"]) & scores.baseline_wis.notna()]
    sizes = pd.cut(pd.Series(population, ids, float), [-1, *_SIZES.values()], labels=list(_SIZES))
    rows = rows.assign(
        level=np.where(rows.location == "total", "total", "county"),
        all="all",
        origin=rows.origin_date,
        size=sizes.reindex(rows.location).array,
    ).astype(dict.fromkeys(["model", "target", "level"], "category"))
    means = ["wis", "baseline_wis", "absolute_error", *(f"covered_{percent}" for percent in _INTERVALS)]
    tables = []
    for by in ("all", "horizon", "origin", "size"):
        groups = rows.groupby(["model", "target", "level", rows[by].rename("group")], observed=True)
        table = groups[means].mean().assign(forecasts=groups.size(), by=by).reset_index()
        tables.append(table.astype({"group": str}))
    table = pd.concat(tables).assign(relative_wis=lambda table: table.wis / table.baseline_wis)
    return table[["model", "target", "level", "by", "group", "forecasts", "wis", "relative_wis", *means[2:]]]


def like_for_like(
    ours: Mapping[str, np.ndarray], rival: str, theirs: np.ndarray, outcomes: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """Rows of `RIVAL_COLUMNS`: each of our models against a rival, by target and level. All are `aligned`."""
    observed, origins = outcomes.observed.to_numpy(), outcomes.origin_date.to_numpy("datetime64[D]")
    levels = np.where(outcomes.location == "total", "total", "county")
    for (target, level), rows in outcomes.groupby(["target", levels]).indices.items():
        for model in (one for one in ours if one != rival):
            if found := compare(ours[model][rows], theirs[rows], observed[rows], origins[rows]):
                yield {"model": model, "rival": rival, "target": target, "level": level, **asdict(found)}


def enclosure(scenarios: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """How often a county's outcome lies between the scenarios' central values, by target and horizon."""
    central = scenarios[(scenarios.output_type == "mean") | (scenarios.output_type_id == 0.5)]
    span = central.groupby(KEYS).value.agg(["min", "max"]).reset_index().merge(outcomes)
    span = span[span.location != "total"]
    inside = span.observed.between(span["min"], span["max"]).groupby([span.target, span.horizon])
    return inside.agg(forecasts="size", enclosed="mean").reset_index()
