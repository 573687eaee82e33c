"""Changing one setting of a job, whether of its model or of its region."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gisloc.core.errors import InputError, suggestion
from gisloc.core.region import Region
from gisloc.core.settings import spread
from gisloc.study.what_if.jobs import Job

FACTORS = ("demand", "speed")
_STANDARDS = ("target_minutes", "busy_minutes")


def with_setting(region: Region, job: Job, setting: str, value: Any) -> Job:
    """The job with one setting at another value."""
    if setting in ("demand", "vehicles", "extra_vehicles", "busy_minutes"):
        job = _by_busy_minutes(region, job)
    if setting in FACTORS:
        if type(value) not in (int, float) or not 0 < value < np.inf:
            raise InputError(f"{setting} is a factor above zero, such as 1.1; not {value!r}.")
        return replace(job, demand=float(value)) if setting == "demand" else replace(job, speed=float(value))
    if setting == "extra_vehicles":
        if type(value) is not int or current(job, "vehicles") is None:
            raise InputError("extra_vehicles takes whole numbers, and a plan with a 'vehicles' setting.")
        setting, value = "vehicles", each_number(current(job, "vehicles"), lambda count: count + value)
    if setting in _STANDARDS and setting not in type(job.model).model_fields:
        return replace(job, standards={**job.standards, setting: value})
    settings = job.model.model_dump(mode="json")
    holder, key = _find(settings, setting)
    holder[key] = value
    top = setting.partition(".")[0]
    standards = {name: given for name, given in job.standards.items() if name != setting}
    return replace(job, model=job.model.replace(**{top: settings[top]}), standards=standards)


def current(job: Job, setting: str) -> Any:
    """The value that a setting has in this job."""
    if setting in FACTORS:
        return getattr(job, setting)
    if setting in job.standards:
        return job.standards[setting]
    holder, key = _find(job.model.model_dump(mode="json"), setting)
    return holder[key]


def each_number(value: Any, change: Callable[[Any], Any]) -> Any:
    """A number, list or table with every number in it changed."""
    if isinstance(value, dict):
        return {key: each_number(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [each_number(item, change) for item in value]
    if type(value) not in (int, float):
        raise InputError(f"{value!r} is not a number, so it cannot go up or down.")
    return change(value)


def _find(settings: dict[str, Any], setting: str) -> tuple[dict[str, Any], str]:
    """The table that holds a dotted setting, and its key there. A row of a list goes by its name."""
    table: Any = settings
    holder: Any
    for key in setting.split("."):
        holder = (
            {row.get("name"): row for row in table if isinstance(row, dict)}
            if isinstance(table, list)
            else table
        )
        if not isinstance(holder, dict) or key not in holder:
            known = [*filter(None, holder)] if isinstance(holder, dict) else []
            extras = [*FACTORS, "extra_vehicles"] if holder is settings else []
            raise InputError(f"The plan has no setting '{setting}'. {suggestion(key, [*known, *extras])}")
        table = holder[key]
    return holder, key


def _by_busy_minutes(region: Region, job: Job) -> Job:
    """Restate a given busy fraction as a busy time, so that it follows changes in demand and fleet."""
    model: Any = job.model
    if any(getattr(model, key, None) is None for key in ("busy_fraction", "vehicles")):
        return job
    names = region.period_names
    erlangs = spread(model.busy_fraction, names, "busy_fraction") * spread(model.vehicles, names, "vehicles")
    calls = region.calls_per_hour.sum(axis=1)
    minutes = np.divide(60 * erlangs, calls, out=np.ones(len(names)), where=calls > 0)
    return replace(job, model=model.replace(busy_fraction=None, busy_minutes=np.maximum(minutes, 1e-9)))
