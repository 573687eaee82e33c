"""The ambulance profile: from a road's tags to whether, which way and how fast it is driven."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from gisloc.ingest.roads.classes import CLASS_NAMES, CLASSES
from gisloc.ingest.roads.settings import RoadSettings
from gisloc.ingest.roads.speed_tags import parse_speed

PRIVATE_KMH = 15.0
"""Private roads lead to patients, but their gates make them poor short cuts."""
TAGS = frozenset(
    {"highway", "area", "service", "junction", "tunnel", "bridge", "motorroad"}
    | {"emergency", "motorcar", "motor_vehicle", "vehicle", "access", "psv", "bus"}
    | {"oneway", "oneway:emergency", "maxspeed", "maxspeed:forward", "maxspeed:backward"}
)
"""The tags that the profile reads."""

_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_PERMITS = ("yes", "designated", "permissive", "destination", "official", "private")
_ALONG, _AGAINST, _BOTH = (True, False), (False, True), (True, True)
DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1", "y", "f", "ft"), _ALONG),
    **dict.fromkeys(("-1", "reverse", "t", "tf"), _AGAINST),
    **dict.fromkeys(("no", "false", "0", "n", "b", "both", "alternating"), _BOTH),
    # Nobody knows which way a tidal lane runs at the moment of the call.
    "reversible": (False, False),
}


class Frontage(IntEnum):
    """Whether a road can be joined from the land beside it."""

    STREET = 0
    FENCED = 1
    """Motorways, their slip roads, and bridges."""
    TUNNEL = 2


class SpeedSource(IntEnum):
    OWN = 0
    CLASS = 1
    UNREADABLE = 2
    """The class's speed, because the road's own made no sense."""


class Road(NamedTuple):
    """How one way is driven. A speed of 0 forbids that direction."""

    road_class: int
    forward_kmh: float
    backward_kmh: float
    frontage: int
    speed_source: int


def road_of(tags: Mapping[str, str], settings: RoadSettings, unit_kmh: float = 1.0) -> Road | None:
    """None for a way that an ambulance does not drive. `unit_kmh` is the unit of a bare `maxspeed`."""
    highway = tags.get("highway", "")
    if highway not in CLASSES or tags.get("area") == "yes":
        return None
    ceiling, (forward, backward) = _access_ceiling(tags), _directions(tags)
    if not ceiling or not (forward or backward):
        return None
    class_kmh = settings.road_speeds_kmh.get(highway, CLASSES[highway].kmh)
    speeds, sources = [], []
    for allowed, key in ((forward, "maxspeed:forward"), (backward, "maxspeed:backward")):
        texts = [tags[k] for k in (key, "maxspeed") if k in tags and settings.speed_limits]
        own = next(filter(None, (parse_speed(text, unit_kmh) for text in texts)), None)
        speeds.append(min(own or class_kmh, ceiling) if allowed else 0.0)
        if allowed:
            sources.append(SpeedSource.OWN if own else SpeedSource.UNREADABLE if texts else SpeedSource.CLASS)
    return Road(CLASS_NAMES.index(highway), speeds[0], speeds[1], _frontage(tags), max(sources))


def _access_ceiling(tags: Mapping[str, str]) -> float:
    """The most km/h that the right of access allows; 0 where there is none."""
    unlimited = float("inf")
    access = next((tags[key] for key in _ACCESS_KEYS if key in tags), None)
    if tags.get("emergency") == "no":
        return 0.0
    if (
        tags.get("emergency") in _PERMITS
        or access == "emergency"
        or tags.get("service") == "emergency_access"
    ):
        return unlimited
    if tags["highway"] in ("track", "pedestrian"):
        return unlimited if any(tags.get(key) in _PERMITS for key in _ACCESS_KEYS[:2]) else 0.0
    if access == "no":
        for_buses = tags["highway"] == "busway" or tags.get("psv") in _PERMITS or tags.get("bus") in _PERMITS
        return unlimited if for_buses else 0.0
    return PRIVATE_KMH if access in ("private", "agricultural", "forestry", "military") else unlimited


def _directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    stated = tags.get("oneway:emergency", tags.get("oneway", ""))
    return DIRECTIONS.get(stated.strip().lower(), _ALONG if implied else _BOTH)


def _frontage(tags: Mapping[str, str]) -> Frontage:
    if tags.get("tunnel", "no") not in ("no", "building_passage"):
        return Frontage.TUNNEL
    fenced = tags["highway"] in ("motorway", "motorway_link", "trunk_link") or tags.get("motorroad") == "yes"
    return Frontage.FENCED if fenced or tags.get("bridge", "no") != "no" else Frontage.STREET
