"""The rows in a portal's JSON: a list of records, as Socrata gives, or ArcGIS's, CKAN's or Delphi's."""

import json
from typing import Any, NamedTuple

import pandas as pd


class Answer(NamedTuple):
    rows: pd.DataFrame
    """As text."""
    more: bool = False
    """The portal says that it has rows after these."""
    order: str | None = None
    """ArcGIS's column of row numbers."""


def is_json(start: bytes) -> bool:
    return b"".join(start[:200].removeprefix(b"\xef\xbb\xbf").split()).startswith((b"[{", b'{"', b"[]"))


def read_answer(data: bytes, skipped: int = 0) -> Answer:
    """One page, after `skipped` rows. ValueError for one that holds no table, or an error in its place."""
    body = json.loads(data, parse_float=str, parse_int=str)
    match body:
        case list():
            return Answer(_table(body))
        case {"error": error} if error:
            said = error if isinstance(error, dict) else body
            raise ValueError(f"the server says: {str(said.get('message', error))[:200]}")
        case {"epidata": list(records), "result": "1" | "2" as result}:  # 2 is "too many results"
            return Answer(_table(records), result == "2")
        case {"result": str(), "message": message}:
            raise ValueError(f"the server says: {str(message)[:200]}")
        case {"result": {"records": list(records)} as result}:
            # CKAN links to a next page even from the last. Its total may be absent, or an estimate.
            exact = "total" in result and not result.get("total_was_estimated")
            more = skipped + len(records) < int(result["total"]) if exact else records and "_links" in result
            rows = _table(records).drop(columns=["_id", "_full_text"], errors="ignore")
            return Answer(rows, bool(more or result.get("records_truncated")))
        case {"features": [*features]} if all(isinstance(one, dict) for one in features):
            records = [one.get("attributes", one.get("properties")) for one in features]
            more = (body.get("properties") or body).get("exceededTransferLimit")
            return Answer(_table(records), bool(more), body.get("objectIdFieldName"))
    raise ValueError("its JSON holds no list of records")


def _table(records: list[Any]) -> pd.DataFrame:
    """Socrata leaves an empty cell out of its record."""
    if not all(isinstance(record, dict) for record in records):
        raise ValueError("its JSON holds no list of records")
    return pd.DataFrame(records, dtype=object).fillna("").astype(str)
