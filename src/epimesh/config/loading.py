"""Read a region file, and turn what is wrong with it into short messages."""

import difflib
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from epimesh.config.inputs import File, home_expanded
from epimesh.config.region import Region
from epimesh.errors import EpimeshError, printable, some

_MAX_BYTES = 1_000_000


class _Loader(yaml.SafeLoader):
    """YAML that keeps codes such as 013, 1.10 and NO as text, and refuses a key given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"`{key.value}` is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _plain(pattern: str, convert: Any) -> Any:
    return lambda _, node: convert(node.value) if re.fullmatch(pattern, node.value) else node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _plain(r"0|-?[1-9]\d*", int))
_Loader.add_constructor(
    "tag:yaml.org,2002:bool", _plain("(?i)true|false", lambda text: text.lower() == "true")
)
_Loader.add_constructor("tag:yaml.org,2002:float", lambda _, node: node.value)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def find_region(name: str, project: Path = Path()) -> Path:
    """The file of a region given by its name in `config/regions/`, or by its path."""
    folder = project / "config" / "regions"
    for path in (home_expanded(name), folder / f"{name}.yaml", folder / f"{name}.yml"):
        if path.is_file():
            return path
    known = some(sorted(path.stem for path in folder.glob("*.y*ml")), 12) or "none"
    raise EpimeshError(f"{name}: no such region. Give a region file's path, or a name in {folder} ({known}).")


def load_region(path: str | Path) -> Region:
    """Read and validate a region file."""
    path = Path(path)
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise EpimeshError(f"{path}: over 1 MB, the limit for a region file. Put long lists in tables.")
        content = yaml.load(_text(path.read_bytes()), _Loader)
    except OSError as error:
        raise EpimeshError(f"{path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        raise EpimeshError(f"{path}, {_explain_syntax(error)}") from None
    except (yaml.YAMLError, UnicodeError):
        raise EpimeshError(f"{path}: not readable text. Save it as UTF-8.") from None
    except (RecursionError, ValueError):
        raise EpimeshError(f"{path}: a value cannot be read. Remove its YAML tags and nesting.") from None
    if not isinstance(content, dict):
        raise EpimeshError(f"{path}: holds no settings. See config/README.md for those that it needs.")
    if next(islice(_values(content), _MAX_BYTES, None), None):
        raise EpimeshError(f"{path}: its aliases expand to over {_MAX_BYTES:,} values. Use fewer.")
    try:
        region = Region.model_validate(content, context={"folder": path.parent})
    except ValidationError as error:
        raise EpimeshError("\n".join(f"{path}: {_explain(fault)}" for fault in error.errors()[:8])) from None
    for key, file in input_files(region):
        for name in file.path:
            if not Path(name).is_file():
                raise EpimeshError(
                    f"{path}: {key}: {printable(name)} does not exist. Paths start at the region file."
                )
    return region


def _values(content: Any) -> Iterator[bool]:
    """One step for each value, with aliases expanded."""
    pending = [content]
    while pending:
        value = pending.pop()
        if isinstance(value, dict | list):
            pending += value.values() if isinstance(value, dict) else value
            yield from repeat(True, len(value))


def input_files(section: Any, key: str = "") -> Iterator[tuple[str, File]]:
    """Every file that a section names, at any depth, with its key."""
    if isinstance(section, File):
        yield key, section
    if isinstance(section, BaseModel | dict):
        for name, value in dict(section).items():
            name = "signals" if isinstance(section, Region) and name == "named" else name
            yield from input_files(value, f"{key}.{name}".lstrip("."))


def _text(data: bytes) -> str:
    """The file's text, with plain spaces for the no-break ones that indent what is copied from a web page."""
    text = data.decode("utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
    return re.sub("(?m)(?:^|(?<=[:,]))[ \\xa0]+", lambda spaces: " " * len(spaces[0]), text)


def _explain_syntax(error: yaml.MarkedYAMLError) -> str:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if "'\\t'" in str(error.problem):
        return f"line {line}: YAML takes no tabs. Use spaces."
    return f"line {line}: {error.problem}. Mend the YAML there."


def _explain(fault: Any) -> str:
    place = [printable(str(part)) for part in fault["loc"] if not str(part).startswith(("<", "["))]
    key = ".".join(place)
    if fault["type"] == "invalid_key" or (fault["type"] == "extra_forbidden" and fault["input"] is None):
        return f"`{key}` is no key with a value. Write `key: value` with its space, and decimals as 0.5."
    if fault["type"] == "extra_forbidden":
        schema = Region.model_json_schema()
        keys = {name for section in (schema, *schema["$defs"].values()) for name in section["properties"]}
        close = difflib.get_close_matches(place[-1].lower(), keys - {place[-1]}, n=1, cutoff=0.7)
        mend = f"Did you mean `{close[0]}`?" if close else "Remove it, or see config/README.md."
        return f"unknown key `{key}`. {mend}"
    if fault["type"] == "missing":
        return f"`{key}` is missing. Add it."
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"].startswith("date"):
        cause = f"{fault['input']!r} is not a date; write it as 2020-03-25"
    if fault["type"] in ("model_type", "dict_type"):
        cause = "write keys and values here, as in {key: value}"
    if fault["type"] == "string_pattern_mismatch":
        cause = "a name takes only letters, digits, dots, dashes and underscores"
    return f"{key}: {cause}." if key else f"{cause}."
