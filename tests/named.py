"""The names that a program may rely on in a folder of results."""

import json

import pandas as pd
import pyogrio


def named_in(folder):
    """Each file, with each column of a table or a layer and each key of JSON. Logs and copies are not."""
    names = set()
    for path in filter(
        lambda path: path.is_file() and not {"fetched", "logs"} & {*path.parts}, folder.rglob("*")
    ):
        inside = []
        if path.suffix == ".csv":
            inside = list(pd.read_csv(path, nrows=0))
        elif path.suffix == ".json":
            inside = list(_keys(json.loads(path.read_text(encoding="utf-8"))))
        elif path.suffix == ".gpkg":
            for layer, _ in pyogrio.list_layers(path):
                inside += [f"{layer}.{field}" for field in pyogrio.read_info(path, layer)["fields"]]
        names |= {(str(path), name) for name in ["", *inside] if path.suffix != ".vtu"}
    return names


def _keys(content, path=""):
    for key, value in content.items() if isinstance(content, dict) else ():
        yield f"{path}{key}"
        yield from _keys(value, f"{path}{key}.")
