"""Who is served worst, and why calls are missed."""

from typing import NamedTuple

import numpy as np

from gisloc.core.arrays import Floats
from gisloc.core.results import PlanResult, StudyResults
from gisloc.export.estimates import (
    alike,
    calls_per_day,
    estimates,
    standard_of,
    steadiest_first,
    weighted_mean,
    whole_day,
)
from gisloc.export.layers import display_names, plan_figures
from gisloc.export.report.blocks import (
    BLUE,
    SKY,
    VERMILION,
    Bar,
    Block,
    Cell,
    Section,
    Table,
    bar,
    baseline_plan,
    proposed_plan,
)
from gisloc.export.roll_up import roll_up
from gisloc.export.wording import number, percent

_WORST_ZONES = 10


class Missed(NamedTuple):
    """Shares of calls not reached in time."""

    label: str
    too_far: float
    busy: float


def fairness_section(results: StudyResults) -> Section:
    blocks = [_worst_zones(proposed_plan(results), baseline_plan(results)), _why_missed(results)]
    return Section("fairness", "Fairness", [block for block in blocks if block])


def missed_calls(result: PlanResult) -> list[Missed]:
    """The whole day, then each period. Empty unless one target holds and busy vehicles are allowed for."""
    best, standard = next(iter(estimates(result)), None), standard_of(result)
    if best is None or standard is None or (best.evaluation is None and best.basis != "expected"):
        return []
    if check := best.evaluation:
        standard = standard._replace(
            target_minutes=check.target_minutes, pretrip_minutes=check.pretrip_minutes
        )
    if not best.has_one_target:
        return []
    region = result.plan.region
    out_of_reach = region.vehicles_in_reach(result.plan.vehicles, *standard) == 0
    lost = out_of_reach * (1 - np.nan_to_num(best.zone_coverage))
    too_far = [(lost * region.call_shares).sum(), *weighted_mean(lost, region.calls_per_hour, axis=1)]
    missed = 1 - np.array([best.coverage, *best.period_coverage])
    labels = [f"{result.label} ({best.within}, by {best.label})", *region.period_names]
    distant = np.minimum(too_far, missed)
    return list(map(Missed, labels, distant.tolist(), (missed - distant).tolist()))


def _why_missed(results: StudyResults) -> Block | None:
    causes = []
    for result in results.plans:
        whole, *periods = missed_calls(result) or [None]
        if whole is not None:
            causes.append(whole)
        if result is proposed_plan(results) and len(periods) > 1:
            causes += [part._replace(label=f"\N{EM SPACE}{part.label}") for part in periods if part]
    if not causes:
        return None
    widest = np.nanmax([cause.too_far + cause.busy for cause in causes]) or 1.0
    rows: list[list[Cell]] = []
    for label, too_far, busy in causes:
        middle, end = np.nan_to_num([too_far / widest, (too_far + busy) / widest]).tolist()
        drawn = Bar([(0, middle, VERMILION), (middle, end, SKY)])
        rows.append([label, percent(too_far), percent(busy), percent(too_far + busy), drawn])
    return Block(
        "Why calls are missed",
        "As shares of the calls. Distance is mended by a base nearer the calls, and busy vehicles by more "
        "vehicles. Where the simulation varies drive times, a slow trip within reach counts with the busy.",
        keys=[(VERMILION, "no base within reach"), (SKY, "the vehicles within reach were busy")],
        table=Table(["Plan and period", "Distance", "Busy", "Missed", ""], rows),
    )


def _worst_zones(proposed: PlanResult, baseline: PlanResult | None) -> Block:
    region, figures = proposed.plan.region, plan_figures(proposed)
    found, notes = steadiest_first(estimates(proposed)), []
    if "vehicles_in_reach" in figures:
        always = (figures["vehicles_in_reach"] > 0).all(axis=0)
        notes.append(
            f"{percent(always.mean(), 0)} of zones, with {percent(region.call_shares[:, always].sum(), 0)} of "
            "calls, have a base within reach in every period."
        )
    if baseline is not None and (pair := alike(found, estimates(baseline))):
        found, figures["baseline"] = [pair[0]], pair[1].zone_coverage
    if region.zones.parents is not None:
        region, figures = roll_up(region, figures)
    daily: dict[str, Floats] = {name: whole_day(region, name, values) for name, values in figures.items()}
    calls, drive = calls_per_day(region), np.nan_to_num(daily["nearest_minutes"], nan=np.inf)
    coverage = daily[found[0].column] if found else np.zeros(len(calls))
    worst = [zone for zone in np.lexsort((-calls, -drive, coverage.round(3))) if calls[zone]][:_WORST_ZONES]
    names = display_names(region.zones)
    heads = ["Zone", "Calls a day", "Nearest base\nminutes"]
    rows: list[list[Cell]] = [
        [
            names[zone],
            number(float(f"{calls[zone]:.3g}")),
            number(drive[zone], 1) if drive[zone] < np.inf else "no route",
        ]
        for zone in worst
    ]
    text = "The zones with the longest drive, among those that have calls."
    if found:
        text = (
            f"The lowest shares of calls reached {found[0].within}, by {found[0].label}, over the whole day."
        )
        heads += ["Baseline"] * ("baseline" in daily) + ["Coverage", ""]
        for zone, row in zip(worst, rows, strict=True):
            row += [percent(daily["baseline"][zone])] if "baseline" in daily else []
            row += [percent(coverage[zone]), bar(coverage[zone], BLUE)]
    return Block(f"The worst-served zones: {proposed.label}", text, table=Table(heads, rows), notes=notes)
