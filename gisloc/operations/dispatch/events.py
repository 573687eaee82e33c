"""Reading one event, in any of the spellings that a control system might send."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from gisloc.core.errors import InputError, suggestion
from gisloc.core.period import DAY
from gisloc.core.region import Region
from gisloc.operations.dispatch.clock import Moment, read_time
from gisloc.operations.dispatch.geography import Geography, Place

_PLACE = ("site", "zone", "hospital", "lon", "lat")
_KEYS = {
    "call": ("call", "priority", "vehicles", *_PLACE),
    "position": ("vehicle", *_PLACE),
    "arrived": ("vehicle", "call"),
    "free": ("vehicle", "call", *_PLACE),
    "shift": ("vehicle", "state", "site", "ends"),
    "break": ("vehicle", "state", "minutes"),
    "tick": (),
    "status": (),
}
_ALIASES = {
    "timestamp": "time", "longitude": "lon", "lng": "lon", "long": "lon", "latitude": "lat",
    "vehicle_id": "vehicle", "call_id": "call", "zone_id": "zone", "site_id": "site", "action": "state",
    "until": "ends", "unit": "vehicle",
}  # fmt: skip
_PRIORITIES = {
    "urgent": "urgent", "1": "urgent", "multiple": "multiple", "2": "multiple", "less-urgent": "less-urgent",
    "3": "less-urgent", "pending": "pending", "4": "pending", "cancelled": "cancelled",
    "canceled": "cancelled",
}  # fmt: skip
_STATES = {"start": "start", "on": "start", "end": "end", "off": "end"}
_MOST_VEHICLES = 100
_LONGEST_ID = 200


@dataclass(frozen=True, kw_only=True)
class Event:
    kind: str
    time: Moment
    id: str | None = None
    vehicle: str | None = None
    call: str | None = None
    place: Place | None = None
    priority: str | None = None
    vehicles: int | None = None
    state: str | None = None
    ends: float | None = None
    """When the shift ends."""
    minutes: float | None = None
    """The length of the break."""


def read_event(
    raw: Any, region: Region, geography: Geography, last: Moment | None
) -> tuple[Event, list[str]]:
    """The event, and the keys that it has no use for."""
    kind, values = _kind_and_values(raw)
    known = ("time", "id", *_KEYS[kind])
    ignored = [key for key in values if key not in known]
    for key in ignored:
        if (near := get_close_matches(key, known, n=1, cutoff=0.85)) and near[0] not in values:
            raise InputError(f"Unknown key '{key}'. Did you mean '{near[0]}'?")
    values = {key: value for key, value in values.items() if key in known}
    if kind == "call" and "call" not in values and "id" in values:
        values["call"] = values.pop("id")
    for key in ("time",) if "call" in values else ("time", "vehicle"):
        if key in known and key not in values and kind != "status":
            raise InputError(f"A {kind} event needs '{key}'. Add it.")
    time = (
        read_time(values["time"], "time", region, last) if "time" in values else last or Moment(0, "minutes")
    )
    priority, vehicles = (
        _word(values, "priority", _PRIORITIES),
        _number(values, "vehicles", 1, _MOST_VEHICLES),
    )
    if vehicles is not None and not vehicles.is_integer():
        raise InputError(f"vehicles is {vehicles:g}. Give a whole number.")
    if priority == "multiple":
        priority, vehicles = "urgent", vehicles or 2
    event = Event(
        kind=kind,
        time=time,
        id=_id(values, "id"),
        vehicle=_id(values, "vehicle"),
        call=_id(values, "call"),
        place=_place(values, region, geography),
        priority=priority,
        vehicles=None if vehicles is None else int(vehicles),
        state=_word(values, "state", _STATES),
        ends=read_time(values["ends"], "ends", region, time).minutes if "ends" in values else None,
        minutes=_number(values, "minutes", 0, DAY),
    )
    return event, ignored


def _kind_and_values(raw: Any) -> tuple[str, dict[str, Any]]:
    if not isinstance(raw, Mapping):
        raise InputError('An event is a JSON object, such as {"event": "call", "time": 480, "zone": "12"}.')
    values: dict[str, Any] = {}
    for key, value in raw.items():
        name = str(key).strip().lower()
        if value is not None and values.setdefault(_ALIASES.get(name, name), value) is not value:
            raise InputError(f"'{name[:60]}' repeats another key of the event. Give it once.")
    if "type" in values:
        values.setdefault("priority" if "event" in values else "event", values.pop("type"))
    kind = _word(values, "event", {kind: kind for kind in _KEYS})
    if kind is None:
        raise InputError(f"'event' is missing. Give one of: {', '.join(_KEYS)}.")
    del values["event"]
    return kind, values


def _id(values: Mapping[str, Any], key: str) -> str | None:
    if (value := values.get(key)) is None:
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    is_id = isinstance(value, str | Integral) and not isinstance(value, bool)
    if not is_id or not 0 < len(str(value).strip()) <= _LONGEST_ID:
        raise InputError(f"{key} is {repr(value)[:60]}. Give a short text or a whole number.")
    return str(value).strip()


def _word(values: Mapping[str, Any], key: str, meanings: Mapping[str, str]) -> str | None:
    if (text := _id(values, key)) is None:
        return None
    word = text.lower().replace("_", "-").replace(" ", "-")
    if word not in meanings:
        raise InputError(f"{key} is '{text}'. {suggestion(word, dict.fromkeys(meanings.values()))}")
    return meanings[word]


def _number(values: Mapping[str, Any], key: str, low: float, high: float) -> float | None:
    if (value := values.get(key)) is None:
        return None
    try:
        number = float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high:
        raise InputError(f"{key} is {repr(value)[:60]}. Give a number from {low:g} to {high:g}.")
    return number


def _place(values: Mapping[str, Any], region: Region, geography: Geography) -> Place | None:
    """The most exact of the places given. All of them are checked."""
    place = None
    if (zone := _id(values, "zone")) is not None:
        place = Place(zone=_zone(region, zone))
    if (hospital := _id(values, "hospital")) is not None:
        if region.hospitals is None or region.hospitals.lonlat is None:
            raise InputError("The region has no hospitals. Give a zone, or lon and lat.")
        place = geography.locate(
            *region.hospitals.lonlat[region.hospitals.index([hospital], "hospital")[0]].tolist()
        )
    if (site := _id(values, "site")) is not None:
        place = Place(site=int(region.sites.index([site], "site")[0]))
    lon, lat = _number(values, "lon", -180, 180), _number(values, "lat", -180, 180)
    if (lon is None) != (lat is None):
        raise InputError("Give both lon and lat, or neither.")
    if lon is None or lat is None or (place is not None and region.router is None):
        return place
    return geography.locate(lon, lat)


def _zone(region: Region, id_: str) -> int:
    """A zone that was split into cells stands for its busiest cell."""
    cells = [cell for cell, parent in enumerate(region.zones.parents or ()) if parent == id_]
    if cells and id_ not in region.zone_ids:
        return cells[int(region.calls_per_hour[:, cells].sum(axis=0).argmax())]
    return int(region.zones.index([id_], "zone")[0])
