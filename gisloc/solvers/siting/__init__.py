"""Open a few sites so that zones, each served by its cheapest open site, cost least.

The p-median, maximal covering and set covering problems all have this form.
"""

from gisloc.solvers.siting.branching import Incumbent, branch, shrink
from gisloc.solvers.siting.mip import solve_as_mip
from gisloc.solvers.siting.problem import Siting, common_step, from_matrix
from gisloc.solvers.siting.search import search
from gisloc.solvers.siting.swaps import swap_search

__all__ = [
    "Incumbent",
    "Siting",
    "branch",
    "common_step",
    "from_matrix",
    "search",
    "shrink",
    "solve_as_mip",
    "swap_search",
]
