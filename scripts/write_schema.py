"""Write the region files' JSON schema, and the tables of config/README.md, from the settings' classes.

Run it after any change in src/epimesh/config/: python scripts/write_schema.py
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic.json_schema import GenerateJsonSchema

from epimesh.config import Region
from epimesh.config.base import Section
from epimesh.config.inputs import Counts, File, PopulationTable, TableFile
from epimesh.config.runs import CalibratedKeys, MeshKeys, Plain, Run, SimulatedKeys

ROOT = Path(__file__).parents[1]
SCHEMA = ROOT / "workflow" / "schemas" / "region.schema.json"
README = ROOT / "config" / "README.md"
MARKER = "<!-- scripts/write_schema.py writes everything below this line. -->\n"
SHARED = {
    Region: "Top level",
    File: "Any file",
    TableFile: "Any table",
    Counts: "Counts",
    PopulationTable: "Any population table",
    Run: "Any run",
    MeshKeys: "Any run on the mesh",
    CalibratedKeys: "A calibrated run",
    SimulatedKeys: "A simulated run",
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> dict[str, Any]:
        return super().str_schema(schema) | {"type": ["string", "integer"]}  # codes need no quotes


def schema() -> dict[str, Any]:
    return Region.model_json_schema(schema_generator=_Generator)


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _titles(
    section: type[Section], prefix: str, titles: dict[type[Section], str]
) -> dict[type[Section], str]:
    """Every section under `section`, titled by the first key that holds it."""
    for key, field in section.model_fields.items():
        inner = list(dict.fromkeys(_sections_in(field.annotation)))
        named = ".NAME" if str(field.annotation).startswith("dict") else ""
        for child in inner:
            if child not in titles:
                form = " and ".join(name for name, one in child.model_fields.items() if one.is_required())
                titles[child] = f"A parameter with {form}" if len(inner) > 1 else f"`{prefix}{key}{named}`"
                _titles(child, f"{prefix}{key}{named}.", titles)
    return titles


def _link(title: str) -> str:
    label = title.strip("`").removesuffix(".NAME").rpartition(".")[2].lower()
    return f"[{label}](#{re.sub(r'[`.]', '', title).replace(' ', '-').lower()})"


def _kind(node: dict[str, Any], links: dict[str, str]) -> str:
    """The values that a node of the schema takes, in words."""
    if "$ref" in node:
        return links[node["$ref"].rpartition("/")[2]]
    if "enum" in node:
        return ", ".join(f"`{value}`" for value in node["enum"])
    if "oneOf" in node:
        return "[parameter](#parameters)"
    if "anyOf" in node:
        first, *others = (option for option in node["anyOf"] if option.get("type") != "null")
        return _kind(first, links) + (" or list" if others and others[0].get("type") == "array" else "")
    if node.get("type") == "array":
        return f"list of {_kind(node['items'], links)}"
    if node.get("type") == "object":
        inner = node.get("additionalProperties") or next(iter(node["patternProperties"].values()))
        return f"map to {_kind(inner, links)}"
    words = {"number": "number", "integer": "integer", "boolean": "`true`, `false`", "None": "values"}
    low, high = node.get("minimum"), node.get("maximum")
    bounds = f", {low} to {high}" if low is not None and high is not None else ""
    return node.get("format") or words.get(str(node.get("type")), "text") + bounds


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, []) or isinstance(field.default, Section | dict):
        return ""
    return "`" + json.dumps(field.default).replace('"', "") + "`"


def key_tables() -> str:
    whole, titles = schema(), _titles(Region, "", dict(SHARED))
    _titles(Run, "runs.NAME.", titles)
    links = {section.__name__: _link(title) for section, title in titles.items()}
    lines, links["Plain"] = [], "`{}`"
    del titles[Plain]
    for section, title in titles.items():
        nodes = whole["$defs"].get(section.__name__) or section.model_json_schema(schema_generator=_Generator)
        parents = [one for one in section.__bases__ if one in titles]
        lines += ["", f"### {title}", ""]
        if parents:
            also = "Unless it has a forecaster's key, it takes" if section is Run else "Also takes"
            lines += [f"{also} the keys of {' or '.join(links[one.__name__] for one in parents)}.", ""]
        lines += ["| key | value | default | meaning |", "| --- | --- | --- | --- |"]
        for key, field in section.model_fields.items():
            if not any(key in one.model_fields for one in parents):
                meaning = " ".join(field.description.split()).replace("<", "&lt;").replace("|", "\\|")
                key = field.alias or key
                lines.append(
                    f"| `{key}` | {_kind(nodes['properties'][key], links)} | {_default(field)} | {meaning} |"
                )
    return "\n".join(lines) + "\n"


def contents() -> dict[Path, str]:
    """What each generated file should hold."""
    preamble = README.read_text(encoding="utf-8").partition(MARKER)[0]
    return {
        SCHEMA: json.dumps(schema(), indent=1, ensure_ascii=False) + "\n",
        README: preamble + MARKER + key_tables(),
    }


if __name__ == "__main__":
    for path, text in contents().items():
        path.write_text(text, encoding="utf-8")
