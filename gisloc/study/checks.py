"""A plan's queueing estimate and simulation, and what to say when they disagree with its model."""

import logging
from concurrent.futures import Executor
from typing import Any

from gisloc.core.call_log import CallLog
from gisloc.core.errors import GislocError
from gisloc.core.evaluation import Evaluation
from gisloc.core.plan import Plan
from gisloc.core.results import PlanResult
from gisloc.operations.evaluate import evaluate
from gisloc.study.plan_entry import PlanEntry
from gisloc.study.study import StudyFile

AGREEMENT = 0.02
"""Coverages within two points of each other, beyond the simulation's own error, count as agreeing."""


def check_plan(
    study: StudyFile, entry: PlanEntry, plan: Plan, calls: CallLog | None, executor: Executor
) -> PlanResult:
    checks: dict[str, Evaluation] = {}
    notes = []
    simulation: dict[str, Any] = {"method": "simulation", "seed": study.run.seed}
    if study.simulation is not None:
        simulation |= {"simulation": study.simulation, "calls": calls, "executor": executor}
    if study.run.evaluate:
        logging.getLogger("gisloc").info("Checking '%s' by queueing and simulation", entry.name)
        for key, options in (("queueing", {"method": "jarvis"}), ("simulation", simulation)):
            try:
                checks[key] = evaluate(plan.region, plan, **study.standards(entry.model), **options)
            except GislocError as error:
                notes.append(f"Not checked by {key}: {error}")
    if "simulation" in checks:
        notes += _disagreements(plan, checks.get("queueing"), checks["simulation"], study.simulation is None)
    return PlanResult(
        name=entry.name,
        label=entry.label,
        plan=plan,
        baseline=entry.options.baseline,
        notes=tuple(notes),
        **checks,
    )


def _disagreements(plan: Plan, queueing: Evaluation | None, simulation: Evaluation, plain: bool) -> list[str]:
    estimates = {
        "The model": plan.expected_coverage,
        "The queueing estimate": queueing.coverage if queueing else None,
    }
    margin = AGREEMENT + 2 * (simulation.standard_error or 0)
    far = [
        f"{who} gives {share:.1%}, {abs(share - simulation.coverage) * 100:.1f} points "
        f"{'above' if share > simulation.coverage else 'below'} the simulated {simulation.coverage:.1%}."
        for who, share in estimates.items()
        if share is not None and abs(share - simulation.coverage) > margin
    ]
    reason = "follows each vehicle and call" if plain else "also has the details set in [simulation]"
    return [f"The figures disagree. {' '.join(far)} Rely on the simulation, which {reason}."] if far else []
