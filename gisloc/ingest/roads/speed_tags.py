"""Reading a speed limit, as mappers write it."""

import re

KMH_PER_MPH = 1.609344
SLOWEST_KMH, FASTEST_KMH = 1.0, 160.0

_UNITS = {"km/h": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": KMH_PER_MPH, "knots": 1.852}
_NUMBER = re.compile(rf"([0-9]+(?:[.,][0-9]+)?)\s*({'|'.join(_UNITS)})?")
_ZONE = re.compile(r"(?:zone:?)?([0-9]+)")
_IMPLIED = re.compile(r"([a-z]{2})(?:-[a-z]+)?:(.+)")
_MPH_COUNTRIES = ("gb", "uk", "us")
_WORDS = {"walk": 7.0, "none": 130.0}
_ROAD_TYPES = {
    "living_street": 15.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "nsl_restricted": 30 * KMH_PER_MPH,
    "rural": 80.0,
    "nsl_single": 60 * KMH_PER_MPH,
    "trunk": 100.0,
    "expressway": 100.0,
    "nsl_dual": 70 * KMH_PER_MPH,
    "motorway": 120.0,
}


def parse_speed(text: str, unit_kmh: float = 1.0) -> float | None:
    """Km/h, or None where the text gives no believable speed. Of several limits, the lowest counts.

    `unit_kmh` is the unit of a bare number.
    """
    speeds = (_one_limit(part.strip(), unit_kmh) for part in re.split(r"[;|]", text.lower()))
    return min((kmh for kmh in speeds if kmh is not None and believable(kmh)), default=None)


def believable(kmh: float) -> bool:
    return SLOWEST_KMH <= kmh <= FASTEST_KMH


def _one_limit(text: str, unit_kmh: float) -> float | None:
    if number := _NUMBER.fullmatch(text):
        return float(number[1].replace(",", ".")) * _UNITS.get(number[2], unit_kmh)
    if implied := _IMPLIED.fullmatch(text):
        country, road_type = implied.groups()
        if zone := _ZONE.fullmatch(road_type):
            return float(zone[1]) * (KMH_PER_MPH if country in _MPH_COUNTRIES else 1.0)
        return _ROAD_TYPES.get(road_type, _WORDS.get(road_type))
    return _WORDS.get(text)
