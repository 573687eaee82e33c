"""Fitting travel times to recorded trips."""

from gisloc.ingest.calibration.calibrate import Fit, calibrate
from gisloc.ingest.calibration.trips import Trips

__all__ = ["Fit", "Trips", "calibrate"]
