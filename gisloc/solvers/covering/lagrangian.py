"""A bound at any size."""

from gisloc.solvers.covering.statement import Problem
from gisloc.solvers.run import Run


def bound(problem: Problem, run: Run, incumbent_value: float | None = None) -> float:
    return problem.ceiling
