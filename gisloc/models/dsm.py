"""The double standard model."""

from typing import ClassVar

from gisloc.core.region import Region
from gisloc.models.base import Found, Layout
from gisloc.models.double_standard import site_distance
from gisloc.models.dsm_base import StrictDoubleStandard
from gisloc.models.one_period import OnePeriodModel
from gisloc.solvers.ranked.problem import counts_of
from gisloc.solvers.ranked.search import scattered
from gisloc.solvers.ranked.tabu import tabu
from gisloc.solvers.run import Run


class DSM(StrictDoubleStandard, OnePeriodModel):
    """Where should vehicles wait so that most calls have two in reach, and none is far from one?

    The double standard model of Gendreau, Laporte and Semet. Every zone, with calls or without, must be
    within `outer_minutes`, and a share `alpha` of calls within `target_minutes`. Departures: the
    objective is a share of calls, and the pre-trip delay counts against both standards. Method "tabu"
    follows the authors' outline of their search, with constants of our own.
    """

    name = "dsm"
    objective_label = "share of calls covered twice"
    methods: ClassVar[tuple[str, ...]] = ("auto", "search", "mip", "tabu")

    def _tabu(self, region: Region, run: Run) -> Found:
        problem = self._day(region).given({}, 0)
        best, bound = tabu(problem, scattered(problem, run.seed), site_distance(region), run)
        return Found(Layout(counts_of(problem, best.sites)[None]), bound)
