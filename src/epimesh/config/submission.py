"""Settings of a submission to a forecast hub."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from epimesh.config.base import Name, Section
from epimesh.config.inputs import File


def _short(name: str) -> str:
    if not (len(name) < 15 and name.isascii() and name.replace("_", "").isalnum()):
        raise ValueError("write up to 14 letters, digits and underscores")
    return name


class Submission(Section):
    hub: Literal["flusight", "covid", "rsv"] = "flusight"
    """One of the CDC's hubs, by its rules of 2025-26."""
    tasks: File | None = None
    """Any Hubverse hub's own `tasks.json`, whose rules then replace those of `hub`."""
    team: Annotated[str, AfterValidator(_short)]
    """Your team's short name there."""
    model: Annotated[str, AfterValidator(_short)]
    """Your model's short name there."""
    targets: dict[str, Name | None] = {}
    """The signal of a hub's target, or `null` to leave it out. By default, the one that its words name."""
    metadata: dict[str, str | bool | list[str] | list[dict[str, str]]] = {}
    """Fields of the model's metadata, such as `model_contributors`, `license` and `website_url`."""
