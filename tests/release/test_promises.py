"""Every key, rule and option that a release named is still there.

`promised.json` was made from commits f2c752f and 5dd5e66: the `keys` of their schemas, with the values that
they list, their workflows' `rules`, the `commands` of their manuals, and their bundled `regions`.
"""

import json
import re
from pathlib import Path

import pytest

from epimesh import cli, stages
from epimesh.config import Region, load_region

ROOT = Path(__file__).parents[2]
PROMISED = json.loads(Path(__file__).with_name("promised.json").read_text(encoding="utf-8"))


def keys_of(node, definitions, path=""):
    """As `runs.*.fit`, and `runs.*.fit=county` for each value that is listed."""
    if not isinstance(node, dict):
        return
    if "$ref" in node:
        yield from keys_of(definitions[node["$ref"].split("/")[-1]], definitions, path)
    for value in [*node.get("enum", ()), *[node.get("const")] * ("const" in node)]:
        yield f"{path}={value}"
    for one in [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")]:
        yield from keys_of(one, definitions, path)
    for one in [node.get("additionalProperties"), *node.get("patternProperties", {}).values()]:
        yield from keys_of(one, definitions, f"{path}.*")
    for name, one in node.get("properties", {}).items():
        yield (inner := f"{path}.{name}".lstrip("."))
        yield from keys_of(one, definitions, inner)


def test_every_key_and_listed_value_is_still_taken():
    schema = Region.model_json_schema()
    assert sorted(set(PROMISED["keys"]) - set(keys_of(schema, schema["$defs"]))) == []


@pytest.mark.parametrize("name", PROMISED["regions"])
def test_a_releases_bundled_region_still_loads_and_finds_its_sources(name, tmp_path):
    assert cli.main(["init", str(tmp_path)]) == 0
    (path := tmp_path / "config/regions/old.yaml").write_text(PROMISED["regions"][name], encoding="utf-8")
    assert load_region(path).forecaster
    for source in re.findall(r"source: \[?(\w+)", PROMISED["regions"][name]):
        assert stages.Job(path).store.entry(source)


def test_every_rule_and_stage_keeps_its_name():
    text = "".join(
        path.read_text() for path in [ROOT / "Snakefile", *ROOT.glob("workflow/**/*")] if path.is_file()
    )
    assert set(PROMISED["rules"]) <= set(re.findall(r"(?m)^(?:rule|use rule \w+ as) (\w+)", text))
    assert all(callable(getattr(stages, name)) for name in PROMISED["stages"])
    assert set(PROMISED["make"]) <= set(re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text()))


@pytest.mark.parametrize("command", PROMISED["commands"])
def test_every_command_keeps_its_options(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main([command, "--help"])
    assert set(PROMISED["commands"][command]) <= set(re.findall(r"--\w+", capsys.readouterr().out))
