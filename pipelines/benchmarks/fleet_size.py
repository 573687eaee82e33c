"""The smallest fleet: our search, and the two methods of Rajagopalan, Saydam and Xiao."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import gisloc
from pipelines.benchmarks.harness import Table, timed

COVERAGE = 0.95
SIDE_MINUTES = 32
PAPER = {
    (64, "isa-rts"): 226.48,
    (64, "isa-rtslap"): 110.0,
    (256, "isa-rts"): 1281.37,
    (256, "isa-rtslap"): 548.02,
}
"""Mean seconds in the paper's Table 2."""


def grid_city(side: int, calls_per_hour: float, seed: int) -> Any:
    """An invented square of streets. Demand is nearly even in one period, and downtown in the other."""
    rng = np.random.default_rng(seed)
    points = np.indices((side, side)).reshape(2, -1).T * SIDE_MINUTES / side
    minutes = np.abs(points[:, None] - points).sum(axis=2)
    downtown = np.exp(-((points - rng.uniform(10, 22, 2)) ** 2).sum(axis=1) / 40)
    weights = rng.uniform(0.5, 1.5, (2, side * side)) * [np.ones(side * side), 1 + 6 * downtown]
    calls = calls_per_hour * weights / weights.sum(axis=1, keepdims=True)
    return gisloc.Region.from_arrays(minutes, calls, minutes)


def run(quick: bool) -> Iterator[Table]:
    model = gisloc.models.DECL(target_minutes=10, busy_minutes=60, coverage=COVERAGE)
    if quick:
        model = model.replace(tabu_iterations=20)
    gisloc.solve(grid_city(3, 0.5, 0), model)
    seeds = range(1 if quick else 10)
    yield _ours(model, 6 if quick else 16, seeds)
    yield from _papers(model, (8,) if quick else (8, 16), seeds)


def _solved(region: Any, model: Any, method: str) -> tuple[Any, Any, float]:
    """The fleet and its simulated coverage by period, and the seconds."""
    plan, seconds = timed(gisloc.solve, region, model, method)
    return (
        plan.vehicles.sum(axis=1),
        gisloc.evaluate(region, plan, "simulation", seed=1).period_coverage,
        seconds,
    )


def _by_period(values: Any, style: str = "d") -> str:
    return ", ".join(format(value, style) for value in values)


def _ours(model: Any, side: int, seeds: range) -> Table:
    rows, met = [], True
    for seed in seeds:
        region = grid_city(side, 7, seed)
        fleet, simulated, seconds = _solved(region, model, "auto")
        theirs, _, their_seconds = _solved(region, model.replace(confirm=True), "isa-rts")
        met &= seconds < 10 and fleet.sum() <= theirs.sum() and simulated.min() >= COVERAGE
        rows.append(
            {
                "Problem": seed + 1,
                "Vehicles": _by_period(fleet),
                "Simulated": _by_period(simulated, ".2%"),
                "Seconds": seconds,
                "isa-rts vehicles": _by_period(theirs),
                "isa-rts seconds": their_seconds,
            }
        )
    return Table(
        f"Smallest fleet on {side * side} zones and two periods",
        "Invented grids, 95% of calls within 10 minutes. Each plan is simulated on fresh calls. Our isa-rts "
        "ran side by side with `confirm = true`, so that its fleet too must hold in simulation.",
        rows,
        "Under 10 s, no more vehicles than isa-rts needs to hold in simulation, and 95% when simulated.",
        met,
    )


def _papers(model: Any, sides: tuple[int, ...], seeds: range) -> Iterator[Table]:
    fleets, times = [], []
    for side in sides:
        seconds: dict[str, list[float]] = {"isa-rts": [], "isa-rtslap": []}
        for seed in seeds:
            row: dict[str, Any] = {"Zones": side * side, "Problem": seed + 1}
            for method, taken in seconds.items():
                fleet, simulated, took = _solved(grid_city(side, 7, seed), model, method)
                row |= {
                    f"{method} vehicles": _by_period(fleet),
                    f"{method} simulated": _by_period(simulated, ".1%"),
                }
                taken.append(took)
            fleets.append(row)
        times += [
            {
                "Zones": side * side,
                "Method": method,
                "Mean seconds": float(np.mean(taken)),
                "Standard deviation": float(np.std(taken)),
                "Paper's seconds": PAPER[side * side, method],
            }
            for method, taken in seconds.items()
        ]
    yield Table(
        "The paper's methods: fleets",
        "As in its Table 1, on invented grids, for each period. They size the fleet by Jarvis's "
        "approximation, so simulation may fall short of 95%. The paper's problems took 17 to 21 vehicles.",
        fleets,
    )
    yield Table(
        "The paper's methods: time",
        "As in its Table 2. The paper's seconds are quoted: Java on a Pentium IV, with its own problems.",
        times,
    )
