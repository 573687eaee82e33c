"""Open a few sites so that zones, each served by its cheapest open site, cost least.

The p-median, maximal covering and set covering problems all have this form.
"""

from gisloc.solvers.siting.assignment import assignment_mip
from gisloc.solvers.siting.branching import Incumbent, branch, shrink
from gisloc.solvers.siting.problem import Siting, common_step, from_matrix
from gisloc.solvers.siting.solve import prove, search
from gisloc.solvers.siting.swaps import swap_search

__all__ = [
    "Incumbent",
    "Siting",
    "assignment_mip",
    "branch",
    "common_step",
    "from_matrix",
    "prove",
    "search",
    "shrink",
    "swap_search",
]
