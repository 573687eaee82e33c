"""The maximum expected covering location problem (Daskin)."""

from gisloc.models.covering import OnePeriodCovering
from gisloc.models.expected_coverage import ExpectedCoverage


class MEXCLP(ExpectedCoverage, OnePeriodCovering):
    """Where should vehicles wait so that most calls find a free one in reach?

    Equations (1)-(4) of van den Berg and Aardal. The objective is a share of all calls, and every vehicle
    is placed. Each period is planned alone, with its own bases, unless `average_day` is set.
    """

    name = "mexclp"
    objective_label = "expected share of calls covered, less any base penalties"
