"""The checks that Hubverse's hubValidations makes of a submission, driven by the hub's own tasks.json."""

from datetime import date, timedelta

import numpy as np
import pandas as pd


def broken_rules(path, tasks):
    """What is wrong with the file at `path`, in words."""
    rows = pd.read_csv(path, dtype=str, keep_default_na=False)
    (rules,) = tasks["rounds"]
    columns = list(dict.fromkeys(name for group in rules["model_tasks"] for name in group["task_ids"]))
    if sorted(rows) != sorted([*columns, "output_type", "output_type_id", "value"]):
        return ["columns"]
    faults, claimed = [], np.zeros(len(rows), int)
    faults += ["round"] * (set(rows[rules["round_id"]]) != {path.name[:10]})
    faults += ["repeats"] * bool(rows.drop(columns="value").duplicated().any())
    for day, horizon, end in set(
        zip(rows[rules["round_id"]], rows.horizon, rows.target_end_date, strict=True)
    ):
        faults += ["end date"] * bool(
            horizon and str(date.fromisoformat(day) + timedelta(7 * int(horizon))) != end
        )
    for group in rules["model_tasks"]:
        inside = np.ones(len(rows), bool)
        for name, values in group["task_ids"].items():
            listed = [*(values["required"] or []), *(values["optional"] or [])]
            inside &= rows[name].isin([str(one) for one in listed] or [""]).to_numpy()
        for kind, output in group["output_type"].items():
            own = inside & (rows.output_type == kind).to_numpy()
            claimed += own
            given, wanted = (set(map(tuple, rows.loc[one, columns].to_numpy())) for one in (own, inside))
            faults += [f"no {kind}"] * (output["is_required"] and given != wanted)
            faults += _faults(rows[own], kind, output, columns) if own.any() else []
    samples = rows[rows.output_type == "sample"]
    faults += ["a sample of two targets"] * bool(
        (samples.groupby("output_type_id").target.nunique() > 1).any()
    )
    return faults + ["rows of no task"] * bool((claimed != 1).any())


def _faults(rows, kind, output, columns):
    rows, limits = rows.assign(number=rows.value.astype(float)), output["value"]
    checks = {
        "range": rows.number.between(limits.get("minimum", -np.inf), limits.get("maximum", np.inf)).all(),
        "whole": limits["type"] != "integer" or rows.value.str.fullmatch(r"\d+").all(),
    }
    if kind == "sample":
        about = output["output_type_id_params"]
        paths = rows.groupby("output_type_id")
        counts = rows.groupby(columns).size()
        checks["count"] = counts.between(about["min_samples_per_task"], about["max_samples_per_task"]).all()
        checks["name"] = rows.output_type_id.str.len().between(1, about.get("max_length", 9)).all()
        checks["compound"] = (paths[about["compound_taskid_set"]].nunique() == 1).all(axis=None)
        checks["paths"] = (paths.horizon.nunique() == rows.horizon.nunique()).all()
    else:
        ids = sorted(map(str, output["output_type_id"]["required"]))
        checks["ids"] = all(sorted(one) == ids for _, one in rows.groupby(columns).output_type_id)
    if kind == "pmf":
        checks["sum"] = np.allclose(rows.groupby(columns).number.sum(), 1, rtol=0, atol=1e-9)
    if kind == "quantile":
        ordered = rows.iloc[rows.output_type_id.astype(float).argsort()]
        checks["order"] = ordered.groupby(columns).number.is_monotonic_increasing.all()
    return [f"{kind}: {name}" for name, passed in checks.items() if not passed]
