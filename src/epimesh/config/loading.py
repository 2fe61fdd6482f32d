"""Read a region file, and turn what is wrong with it into short messages."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from epimesh.config.base import explain
from epimesh.config.inputs import File, home_expanded
from epimesh.config.region import Region
from epimesh.errors import EpimeshError, some

_MAX_BYTES = 1_000_000


class _Loader(yaml.SafeLoader):
    """YAML that keeps codes such as 013, 1.10 and NO as text, and refuses a key given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key.value, str)):
            if key.value in seen:
                raise yaml.MarkedYAMLError(None, None, f"`{key.value}` is given twice", key.start_mark)
            seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_plain(self, node: yaml.ScalarNode) -> Any:
        if re.fullmatch(r"0|-?[1-9]\d*", node.value):
            return int(node.value)
        return {"true": True, "false": False}.get(node.value.lower(), node.value)


for _tag in ("int", "bool", "float", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_plain)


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
    try:
        region = Region.model_validate(_settings(Path(path)), context={"folder": Path(path).parent})
    except ValidationError as error:
        raise EpimeshError("\n".join(f"{path}: {fault}" for fault in explain(error))) from None
    for key, file in input_files(region):
        if absent := some(name for name in file.path if not Path(name).is_file()):
            raise EpimeshError(f"{path}: {key}: {absent} does not exist. Paths start at the region file.")
    return region


def _settings(path: Path) -> dict[Any, Any]:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise EpimeshError(f"{path}: over 1 MB, the limit for a region file. Put long lists in tables.")
        content = yaml.load(_text(path.read_bytes()), _Loader)
    except OSError as error:
        raise EpimeshError(f"{path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        where = f"{path}, line {error.problem_mark.line + 1 if error.problem_mark else 1}"
        if "'\\t'" in str(error.problem):
            raise EpimeshError(f"{where}: YAML takes no tabs. Use spaces.") from None
        raise EpimeshError(f"{where}: {error.problem}. Mend the YAML there.") from None
    except (yaml.YAMLError, UnicodeError):
        raise EpimeshError(f"{path}: not readable text. Save it as UTF-8.") from None
    except (RecursionError, ValueError, AttributeError, TypeError):
        raise EpimeshError(f"{path}: a value cannot be read. Remove its YAML tags and nesting.") from None
    if not isinstance(content, dict):
        raise EpimeshError(f"{path}: holds no settings. See config/README.md for those that it needs.")
    for value in (values := [content]):  # which grows, until it holds every value at every depth
        if isinstance(value, dict | list):
            values += value.values() if isinstance(value, dict) else value
        if len(values) > _MAX_BYTES:
            raise EpimeshError(f"{path}: its aliases expand to over {_MAX_BYTES:,} values. Use fewer.")
    return content


def _text(data: bytes) -> str:
    """The file's text, with plain spaces for the no-break ones that indent what is copied from a web page."""
    text = data.decode("utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
    return re.sub("(?m)(?:^|(?<=[:,]))[ \\xa0]+", lambda spaces: " " * len(spaces[0]), text)


def input_files(section: Any, key: str = "") -> Iterator[tuple[str, File]]:
    """Every file that a section names, at any depth, with its key."""
    if isinstance(section, File):
        yield key, section
    if isinstance(section, Region):
        section = dict(section) | {"named": None, "signals": section.named, "runs": section.all_runs}
    for name, value in dict(section).items() if isinstance(section, BaseModel | dict) else ():
        yield from input_files(value, f"{key}.{name}".lstrip("."))
