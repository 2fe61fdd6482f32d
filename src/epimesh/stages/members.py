"""Make a run's members from a job's files, and join them for each signal."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from epimesh._runtime import memory
from epimesh.core.forecast import Forecast
from epimesh.core.member import Ground, Member
from epimesh.core.panel import Panel
from epimesh.ensemble import DEFAULT_MEMBERS, NoForecast, combine
from epimesh.forecasters import member
from epimesh.stages.job import Job


def members_of(job: Job, fit_file: Path | None = None) -> dict[str, Member]:
    run = job.settings
    if run.kind not in ("calibrated", "ensemble"):
        return {run.kind: member(run.kind)}
    others = {name: member(name) for name in (DEFAULT_MEMBERS if run.ensemble is None else run.ensemble)}
    if not run.meshed:
        return others
    from epimesh.stages.calibration import pde_of

    return {"pde": pde_of(job, fit_file), **others}


def each_signal(
    panel: Panel, ground: Ground, members: Mapping[str, Member]
) -> tuple[dict[str, Forecast], list[pd.DataFrame]]:
    """The forecasts, and their members' quantiles with a column `model`, in place of those members' draws.

    A signal is left out if no member has anything to say of it.
    """
    made, tables = {}, []
    for signal in panel.tracks:
        memory.release()
        with suppress(NoForecast):
            made[signal] = combine(replace(panel, target=signal), ground, members)
            tables += [own.quantiles().assign(model=name) for name, own in made[signal].members.items()]
            made[signal] = replace(made[signal], members={})
    return made, tables
