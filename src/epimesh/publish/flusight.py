"""Restate a forecast of admissions in the conventions of CDC's FluSight hub."""

from datetime import date, timedelta

import pandas as pd

from epimesh.errors import EpimeshError, some
from epimesh.signals import ADMISSIONS

# The FIPS codes of the states, the District of Columbia and Puerto Rico. Together they are "US".
_JURISDICTIONS = {f"{code:02}" for code in {*range(1, 57), 72} - {3, 7, 14, 43, 52}}
_SATURDAY = 5


def submission(forecast: pd.DataFrame, origin: date) -> tuple[date, pd.DataFrame]:
    """The reference date and the rows.

    A submission is due in the week after the last one reported, and is dated by that week's Saturday. So
    our first week is its horizon 0.
    """
    rows = forecast[(forecast.target == ADMISSIONS.target) & (forecast.output_type == "quantile")]
    if origin.weekday() != _SATURDAY or rows.empty:
        raise EpimeshError("FluSight takes quantiles of admissions in weeks that end on Saturday")
    codes = rows.location.str.zfill(2)
    if strange := sorted(set(rows.location[~codes.isin([*_JURISDICTIONS, "total"])])):
        raise EpimeshError(f"FluSight's locations are the states' FIPS codes, not {some(strange, 3)}")
    if set(codes) > _JURISDICTIONS:
        codes = codes.replace("total", "US")
    reference = origin + timedelta(weeks=1)
    rows = rows.rename(columns={"origin_date": "reference_date"}).assign(
        reference_date=str(reference),
        target="wk inc flu hosp",
        horizon=rows.horizon - 1,
        location=codes,
        value=rows.value.round().astype(int),
    )
    return reference, rows[codes != "total"]
