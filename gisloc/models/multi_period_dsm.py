"""The double standard through the day."""

from gisloc.core.settings import Amount
from gisloc.models.dsm_base import StrictDoubleStandard


class MultiPeriodDSM(StrictDoubleStandard):
    """Where should vehicles wait through the day so that both standards always hold, with few relocations?

    After Schmid and Doerner: `dsm` in every period at that period's speeds, less a charge for each
    relocation. Departures: periods weigh by their calls, the day is a cycle, going on or off duty is
    free, and no limit is set on the demand that one vehicle covers. A kept site holds a vehicle in
    every period.
    """

    name = "multi-period-dsm"
    objective_label = "share of calls covered twice, less penalties"

    relocation_penalty: Amount = 0.00005
    """The share of all calls that one relocation a day must add to the double coverage."""

    def _move_price(self) -> float:
        return self.relocation_penalty
