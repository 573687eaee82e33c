"""Single calls, for replay in the simulator. A region never holds them, so no output can reveal one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gisloc.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class CallLog:
    """The calls that fell in a region's zones, in order of time."""

    local_times: NDArray[np.datetime64]
    zone: Ints
    """Positions in the region's zones."""
    priority: Ints | None = None
    """Positions among the keys of the region's `calls_by_priority`."""
    busy_minutes: Floats | None = None
    """NaN where the log has none."""
