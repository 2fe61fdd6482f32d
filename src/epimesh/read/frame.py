"""Rows from a table in memory."""

import numpy as np
import pandas as pd

from epimesh.read.rows import ALWAYS, NAME_COLUMNS, Rows, gather


def frame_rows(
    places: list[str], place: np.ndarray, days: np.ndarray, as_of: np.ndarray | None, values: np.ndarray
) -> Rows:
    """One signal. `place` indexes `places`, and dates are days since 1970."""
    names = pd.DataFrame({"id": places, "label": places, "area": "", "stratum": ""}, dtype=object)[
        NAME_COLUMNS
    ]
    none = np.zeros(len(values))
    cells = {"name": place, "date": days, "as_of": none + ALWAYS if as_of is None else as_of, "count": values}
    cells |= {
        "slack": none,
        "has_cases": values > 0,
        "file": none.astype(int),
        "line": np.arange(len(values)),
    }
    return gather([Rows(names, cells, ["counts"], "table", [])]).changes()
