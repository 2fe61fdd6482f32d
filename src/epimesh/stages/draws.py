"""Keep forecasts in `draws.parquet`, read them back, and change them as a scenario does."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path

import numpy as np

from epimesh.core.calendar import Calendar
from epimesh.core.forecast import Forecast
from epimesh.core.signal import Signal
from epimesh.errors import EpimeshError
from epimesh.files import atomic

FORMAT_VERSION = 1


def write_draws(path: Path, forecasts: Mapping[str, Forecast]) -> None:
    """A row for each target, horizon, location and draw. Horizon 0 is the last period, once complete.

    The rest of each forecast is in the file's metadata.
    """
    import pyarrow as pa
    from pyarrow import parquet

    about = [
        {
            "signal": asdict(one.signal),
            "calendar": asdict(one.calendar),
            "origin": str(one.origin),
            "draws": len(one.draws),
            **{name: getattr(one, name) for name in ("places", "weights", "notes")},
            **{name: getattr(one, name).tolist() for name in ("history", "sizes")},
        }
        for one in forecasts.values()
    ]
    text, small = pa.dictionary(pa.int32(), pa.string()), pa.int16()
    schema = pa.schema(
        {"target": text, "horizon": small, "location": text, "draw": small, "value": pa.float64()}
    )
    with (
        atomic(path) as scratch,
        parquet.ParquetWriter(
            scratch, schema, compression="zstd", store_schema=False, write_statistics=["horizon"]
        ) as writer,
    ):
        for one in forecasts.values():
            place, draw = np.indices(one.last.T.shape, np.int32).reshape(2, -1)
            target = pa.DictionaryArray.from_arrays(0 * place, [one.signal.target(one.calendar)])
            location = pa.DictionaryArray.from_arrays(place, one.places)
            for horizon, values in enumerate([one.last, *one.draws.swapaxes(0, 1)]):
                columns = [target, np.full(len(draw), horizon, np.int16), location, draw, values.T.ravel()]
                writer.write_table(pa.table(columns, schema=schema))
        writer.add_key_value_metadata(
            {"epimesh": json.dumps({"format_version": FORMAT_VERSION, "forecasts": about})}
        )


def read_draws(path: Path) -> dict[str, Forecast]:
    """By signal. They lack only their members' own forecasts."""
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(path) as file:
            about = json.loads(file.metadata.metadata[b"epimesh"])
            if (version := about["format_version"]) > FORMAT_VERSION:
                raise EpimeshError(
                    f"{path}: written in format {version} by a newer epimesh. Upgrade epimesh."
                )
            values = file.read(["value"], use_threads=False)["value"].to_numpy()
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise EpimeshError(f"{path}: cannot be read ({error}). Run the stage `forecast` again.") from None
    forecasts = {}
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


def effect_file(run_folder: Path, scenario: str) -> Path:
    return run_folder / "effects" / f"{scenario}.npz"


def under(forecasts: Mapping[str, Forecast], effects: Mapping[str, np.ndarray]) -> dict[str, Forecast]:
    """With their draws scaled by each signal's (horizons, places) factors, where it has any.

    A count is rounded up with the chance of its fraction. So a small one keeps its mean, and as the chance is
    the same in every scenario, their draws stay in order. A lone draw is a mean, and is not rounded.
    """
    changed = dict(forecasts)
    for name in forecasts.keys() & effects.keys():
        draws = forecasts[name].draws * effects[name]
        if len(draws) > 1:
            draws += np.random.default_rng(0).random(draws.shape, np.float32)
            np.floor(draws, out=draws)
        changed[name] = replace(forecasts[name], draws=draws, members={})
    return changed
