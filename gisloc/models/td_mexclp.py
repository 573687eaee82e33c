"""Time-dependent expected coverage with base and relocation penalties (van den Berg and Aardal)."""

from gisloc.core.settings import Amount, Count, OneOrEach
from gisloc.models.expected_coverage import ExpectedCoverage


class TDMEXCLP(ExpectedCoverage):
    """Which bases should be used, and how many vehicles should wait at each through the day?

    Equations (5)-(14) of van den Berg and Aardal. The objective and its penalties are shares of all calls.
    Every vehicle on duty is placed, where (7) allows fewer. Going on or off duty is free, so a change of
    period relocates the smaller of the total rise and the total fall in the sites' counts. A kept site is
    paid for, and holds a vehicle in at least one period.
    """

    name = "td-mexclp"
    objective_label = "expected share of calls covered, less penalties"

    base_penalty: OneOrEach[Amount] = 0.005
    """The share of calls that a base must add to be worth using: one number, a list, or a table by id."""
    relocation_penalty: Amount = 0.00005
    """The share of calls that one relocation a day must add to be worth making."""
    site_capacity: OneOrEach[Count] | None = 7
    """The most vehicles at a site: one number, a list, or a table by id. A station's own limit holds too."""

    def _relocation_penalty(self) -> float:
        return self.relocation_penalty
