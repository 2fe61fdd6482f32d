"""The schema, the key reference and the bundled regions keep in step with the settings."""

import json
import runpy
from pathlib import Path

import jsonschema
import pytest
import yaml

from epimesh.config import input_files, load_region
from epimesh.read.fetch.retrieve import Store

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "workflow/schemas/region.schema.json").read_text(encoding="utf-8"))
REGIONS = sorted((ROOT / "config/regions").glob("*.yaml"))


def as_an_editor_reads(path):
    def text_keys(value):
        if isinstance(value, dict):
            return {str(key): text_keys(inner) for key, inner in value.items()}
        return [text_keys(inner) for inner in value] if isinstance(value, list) else value

    return json.loads(json.dumps(text_keys(yaml.safe_load(path.read_bytes())), default=str))


def test_the_generated_files_are_current():
    for path, text in runpy.run_path(str(ROOT / "scripts/write_schema.py"))["contents"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python scripts/write_schema.py"


def test_the_reference_has_a_row_for_every_key():
    reference = (ROOT / "config/README.md").read_text(encoding="utf-8")
    keys = {key for section in (SCHEMA, *SCHEMA["$defs"].values()) for key in section["properties"]}
    assert [key for key in keys if f"| `{key}` |" not in reference] == []


@pytest.mark.parametrize("path", REGIONS, ids=lambda path: path.stem)
def test_a_bundled_region_fits_the_schema_and_names_sources_with_an_address(path):
    jsonschema.validate(as_an_editor_reads(path), SCHEMA)
    store = Store(table=ROOT / "resources/sources.csv")
    names = [name for _, file in input_files(load_region(path)) for name in file.source]
    assert all(file.url.startswith("https://") for name in names for file in store.entry(name))


def test_the_schema_marks_an_unknown_key():
    with pytest.raises(jsonschema.ValidationError, match="sizekm"):
        jsonschema.validate(as_an_editor_reads(REGIONS[0]) | {"mesh": {"sizekm": 4}}, SCHEMA)
