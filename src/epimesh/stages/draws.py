"""Keep forecasts in `draws.parquet`, read them back, and change them as a scenario does."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
from pydantic_core import to_jsonable_python

from epimesh._runtime.provenance import digest
from epimesh.core.calendar import Calendar
from epimesh.core.forecast import Forecast
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError
from epimesh.files import read_arrays, read_parquet, write_arrays, write_parquet


def write_draws(path: Path, forecasts: Mapping[str, Forecast]) -> None:
    """A row for each target, horizon, location and draw. Horizon 0 is the last period, once complete.

    The rest of each forecast is in the file's metadata.
    """
    rest = (
        vars(one) | {"draws": len(one.draws), "last": None, "members": None} for one in forecasts.values()
    )
    plain = to_jsonable_python(list(rest), fallback=np.ndarray.tolist)
    write_parquet(path, (table for one in forecasts.values() for table in _tables(one)), {"forecasts": plain})


def _tables(made: Forecast) -> Iterator[pa.Table]:
    place, draw = np.indices(made.last.T.shape, np.int32).reshape(2, -1)
    target = pa.DictionaryArray.from_arrays(0 * place, [made.signal.target(made.calendar)])
    location = pa.DictionaryArray.from_arrays(place, made.places)
    for horizon, values in enumerate([made.last, *made.draws.swapaxes(0, 1)]):
        labels = {"target": target, "horizon": np.full(len(draw), horizon, np.int16), "location": location}
        yield pa.table(labels | {"draw": draw.astype(np.int16), "value": values.T.astype(float, "C").ravel()})


def read_draws(path: Path) -> dict[str, Forecast]:
    """By signal. They lack only their members' own forecasts."""
    if not path.is_file():  # earlier versions made none
        raise EpimeshError(f"{path}: it is missing. Run the stage `forecast` for that run.")
    table, about = read_parquet(path, ["value"])
    values, forecasts = table["value"].to_numpy(), {}
    for one in about["forecasts"]:
        signal, calendar = Signal(**one["signal"]), Calendar(**one["calendar"])
        shape = calendar.horizons + 1, len(one["places"]), one["draws"]
        own, values = np.split(values, [np.prod(shape)])
        draws = np.moveaxis(own.reshape(shape), -1, 0)
        history, sizes = (np.array(one[name], float) for name in ("history", "sizes"))
        origin = date.fromisoformat(one["origin"])
        made = Forecast(draws[:, 1:], one["places"], origin, calendar, signal, draws[:, 0], history, sizes)
        forecasts[signal.name] = replace(made, weights=one["weights"], notes=one["notes"])
    return forecasts


def write_effects(run_folder: Path, scenario: str, changes: list, effects: Mapping[str, np.ndarray]) -> None:
    """By signal, the factors that follow from a scenario's `changes` of contact."""
    arrays = {"changes": digest(changes), "signals": [*effects], "factors": [*effects.values()]}
    write_arrays(run_folder / "effects" / f"{scenario}.npz", arrays)


def read_effects(run_folder: Path, scenario: str, changes: list) -> dict[str, np.ndarray]:
    """Empty if they are not there, or if the scenario has been edited since."""
    path = run_folder / "effects" / f"{scenario}.npz"
    if not path.is_file() or (stored := read_arrays(path)).get("changes") != digest(changes):
        return {}
    return dict(zip(stored["signals"].tolist(), stored["factors"], strict=True))


def under(central: Forecast, factors: np.ndarray | None) -> Forecast:
    """With its draws scaled by a scenario's (horizons, places) factors, if it has any.

    A count is rounded up with the chance of its fraction. So a small one keeps its mean, and as the chance is
    the same in every scenario, their draws stay in order. A lone draw is a mean, and is not rounded.
    """
    if factors is None:
        return central
    if len(draws := central.draws * factors) > 1:
        draws += np.random.default_rng(0).random(draws.shape, np.float32)
        np.floor(draws, out=draws)
    return replace(central, draws=draws, members={})
