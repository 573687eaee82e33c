"""Expected coverage by period, with no penalties (Repede and Bernardo)."""

from gisloc.models.expected_coverage import ExpectedCoverage


class TIMEXCLP(ExpectedCoverage):
    """How much could be covered in each period, if bases and relocations cost nothing?

    This is td-mexclp without its penalties or its default capacity. `max_bases` and `kept_sites` apply
    to the day as a whole: a base is a site that holds a vehicle in some period.
    """

    name = "timexclp"
    objective_label = "expected share of calls covered"
