"""Describe the model as the CDC's hubs ask, or as another hub's schema does."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from epimesh import __version__
from epimesh.config.submission import Submission
from epimesh.errors import EpimeshError
from epimesh.files import read_json

_METHODS = (
    "Members: {}. Their quantiles are averaged with weights earned on past errors, and joined into draws "
    "over horizons and locations, which share a common error. Every target is read from those draws."
)


def describe(
    settings: Submission, signals: Iterable[str], members: list[str], address: str | None
) -> dict[str, Any]:
    """The hub's `address` stands for a website until the user gives one."""
    fields = {
        "team_name": settings.team,
        "model_name": settings.model,
        "model_version": f"epimesh {__version__}",
        "model_contributors": [],
        "website_url": address,
        "license": "CC-BY-4.0",
        "designated_model": False,
        "data_inputs": f"Reported {', '.join(signals)}.",
        "methods": "Joint draws over horizons and locations, made by epimesh.",
        "methods_long": _METHODS.format(", ".join(members)),
        "ensemble_of_models": len(members) > 1,
        "ensemble_of_hub_models": False,
    }
    fields |= settings.metadata | {"team_abbr": settings.team, "model_abbr": settings.model}
    return {key: value for key, value in fields.items() if value is not None}


def fitted(fields: dict[str, Any], tasks: Path | None, settings: Submission) -> dict[str, Any]:
    """Held to the schema that lies beside `tasks`, if one does, less those of our fields that it lacks."""
    from jsonschema import exceptions, validate

    schema_file = tasks and tasks.with_name(
        f"{tasks.name.removesuffix('tasks.json')}model-metadata-schema.json"
    )
    if not (schema_file and schema_file.is_file()):
        return fields
    try:
        schema = read_json(schema_file)
        known = {"team_abbr", "model_abbr", *schema["properties"], *settings.metadata}
        fields = {key: one for key, one in fields.items() if key in known}
        validate(fields, schema)
    except exceptions.ValidationError as error:
        raise EpimeshError(f"{'.'.join(map(str, ['metadata', *error.path]))}: {error.message}") from None
    except (exceptions.SchemaError, ValueError, KeyError, TypeError):
        raise EpimeshError(f"{schema_file} is no schema of a model's metadata") from None
    return fields
