"""Describe the model as the CDC's hubs ask, or as another hub's schema does."""

from pathlib import Path
from typing import Any

from jsonschema import exceptions, validate

from epimesh import __version__
from epimesh.config.submission import Submission
from epimesh.errors import EpimeshError
from epimesh.files import read_json
from epimesh.publish.rules import cdc


def describe(
    settings: Submission, signals: list[str], members: list[str], tasks: Path | None
) -> dict[str, Any]:
    """Held to the schema beside `tasks`, if there is one, and without the defaults that it does not know."""
    given = {"team_abbr": settings.team, "model_abbr": settings.model}
    fields = cdc()["metadata"] | {
        "team_name": settings.team,
        "model_name": settings.model,
        "model_version": f"epimesh {__version__}",
        "data_inputs": f"Reported {', '.join(signals)}.",
        "ensemble_of_models": len(members) > 1,
    }
    fields["methods_long"] += f" Members: {', '.join(members)}."
    fields |= ({} if tasks else {"website_url": cdc()[settings.hub]["address"]}) | settings.metadata | given
    path = tasks and tasks.with_name(f"{tasks.name.removesuffix('tasks.json')}model-metadata-schema.json")
    try:
        if path and path.is_file():
            known = {*(schema := read_json(path))["properties"], *settings.metadata, *given}
            validate(fields := {key: one for key, one in fields.items() if key in known}, schema)
    except exceptions.ValidationError as error:
        raise EpimeshError(f"{'.'.join(map(str, ['metadata', *error.path]))}: {error.message}") from None
    except (exceptions.SchemaError, ValueError, KeyError, TypeError):
        raise EpimeshError(f"{path} is no schema of a model's metadata") from None
    return fields
