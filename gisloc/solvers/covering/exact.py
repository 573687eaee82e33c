"""Bounds a covering problem, and improves on a layout, by whichever means suit its kind and size."""

from typing import NamedTuple

import numpy as np

from gisloc.core.arrays import Ints
from gisloc.solvers.adapter import solve_mip
from gisloc.solvers.covering.branching import BaseTree
from gisloc.solvers.covering.formulation import LARGEST_MIP, build_mip, mip_size
from gisloc.solvers.covering.lagrangian import bound, proved_at
from gisloc.solvers.covering.rounds import GLANCE, search
from gisloc.solvers.covering.statement import Problem
from gisloc.solvers.run import Run

_SMALL_MIP = 5_000
"""With so few coefficients, the MIP needs no help."""
_QUICK_MIP = 100_000
"""With so few, it soon has a bound of its own."""


class Solved(NamedTuple):
    vehicles: Ints | None
    bound: float | None
    infeasible: bool = False


def solve_exactly(problem: Problem, run: Run, start: Ints | None) -> Solved:
    """The best layout and bound within the run's time. Without a `start`, a brief search makes one."""
    run = run.for_mip()
    if problem.separable:
        return _solve_each_period(problem, run, start)
    size = mip_size(problem)
    if start is None:
        start = search(problem, run.part(0.3), effort=GLANCE if size <= LARGEST_MIP else 1.0)
    solved = Solved(start, problem.ceiling)
    if start is not None and not _proved(problem, solved, run) and not run.expired:
        if problem.counts_bases and size > _SMALL_MIP:
            # The MIP has its turn only where it might do better: it is slow to start, but has cuts.
            tree = BaseTree(problem, start, run)
            tree.explore(run.part(0.6 if size <= _QUICK_MIP else 1.0))
            solved = Solved(tree.vehicles, tree.bound)
        elif size > _QUICK_MIP:
            solved = Solved(start, bound(problem, start, run.part(0.3 if size <= LARGEST_MIP else 1.0)))
    if size > LARGEST_MIP or _proved(problem, solved, run) or run.expired:
        return solved
    return _improved_by_mip(problem, solved, run)


def _proved(problem: Problem, solved: Solved, run: Run) -> bool:
    if solved.vehicles is None or solved.bound is None:
        return False
    return solved.bound <= proved_at(problem.value(solved.vehicles), run)


def _improved_by_mip(problem: Problem, solved: Solved, run: Run) -> Solved:
    built = build_mip(problem)
    result = solve_mip(
        built.mip, run, start=None if solved.vehicles is None else built.start(solved.vehicles)
    )
    if result.stop == "infeasible" and solved.vehicles is None:
        return Solved(None, None, infeasible=True)
    layouts = solved.vehicles, None if result.values is None else built.read(result.values)
    return Solved(
        max((layout for layout in layouts if layout is not None), key=problem.value, default=None),
        min(value for value in (solved.bound, result.bound) if value is not None),
    )


def _solve_each_period(problem: Problem, run: Run, start: Ints | None) -> Solved:
    layouts, total = [], 0.0
    for t in range(problem.periods):
        part = run.part(1 / (problem.periods - t))
        solved = solve_exactly(problem.in_period(t), part, None if start is None else start[t : t + 1])
        if solved.vehicles is None or solved.bound is None:
            return Solved(None, None, solved.infeasible)
        layouts.append(solved.vehicles)
        total += solved.bound
    return Solved(np.concatenate(layouts), total)
