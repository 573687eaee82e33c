"""Where a region's numbers came from, and what was done to them on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """One sentence on the inputs, for `gisloc check` and the report. It never identifies a single call."""

    kind: Literal["read", "repaired", "dropped", "assumed", "warning"]
    text: str


class Snap(NamedTuple):
    """Where a zone, site or hospital joins the roads."""

    kind: str
    id: str
    metres: float
    lon: float
    lat: float
    road_lon: float
    road_lat: float


@dataclass(frozen=True)
class Calibration:
    """How travel times were fitted to recorded trips."""

    method: str
    """A sentence on what was fitted, and how crude that is."""
    fitted_trips: int
    held_out_trips: int
    before: Mapping[str, float]
    """Errors on the held-out trips at the study's own speeds, by measure, such as `median_error_minutes`."""
    after: Mapping[str, float]
    settings: str
    """The fitted settings as TOML, for the study file."""


@dataclass(frozen=True)
class Provenance:
    """The record that travels with a region into every output."""

    findings: tuple[Finding, ...] = ()
    snaps: tuple[Snap, ...] = ()
    hashes: Mapping[str, str] = field(default_factory=dict)
    """SHA-256 of each input file, by its name in the study."""
    credits: tuple[str, ...] = ()
    calibrated: bool = False
    """True after a fit, and when the study holds the settings of an earlier one."""
    calibration: Calibration | None = None
