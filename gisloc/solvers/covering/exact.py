"""Bounds a covering problem, and improves on a layout, by whichever means suit its size."""

from typing import NamedTuple

import numpy as np

from gisloc.core.arrays import Ints
from gisloc.solvers.adapter import solve_mip
from gisloc.solvers.covering.formulation import build_mip, mip_size
from gisloc.solvers.covering.lagrangian import bound
from gisloc.solvers.covering.rounds import search
from gisloc.solvers.covering.statement import Problem
from gisloc.solvers.run import Run

_LARGEST_MIP = 2_000_000


class Solved(NamedTuple):
    vehicles: Ints | None
    bound: float | None
    infeasible: bool = False


def solve_exactly(problem: Problem, run: Run, start: Ints | None) -> Solved:
    if start is None:
        start = search(problem, run.part(0.3), effort=0.02)
    if mip_size(problem) > _LARGEST_MIP:
        return Solved(start, bound(problem, run, None if start is None else problem.value(start)))
    built = build_mip(problem)
    result = solve_mip(built.mip, run, start=None if start is None else built.start(start))
    if result.stop == "infeasible":
        return Solved(None, None, infeasible=True)
    vehicles = start if result.values is None else built.read(result.values)
    return Solved(vehicles, min(problem.ceiling, np.inf if result.bound is None else result.bound))
