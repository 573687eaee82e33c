"""What the rest of gisloc may ask of a region's roads."""

from typing import NamedTuple, Protocol

from gisloc.core.arrays import Floats, Ints


class Route(NamedTuple):
    """A drive, point by point. Both arrays are empty where there is no route."""

    lonlat: Floats
    minutes: Floats
    """The time at which each point is passed, from 0 to the trip's time."""


class RoadLines(NamedTuple):
    """Roads for drawing, two-way ones once. Line i is `lonlat[offsets[i]:offsets[i + 1]]`."""

    lonlat: Floats
    offsets: Ints
    rank: Ints
    """0 motorway and trunk, 1 primary and secondary, 2 tertiary, 3 residential, 4 service."""


class Router(Protocol):
    """Trips between any points, under the rules of the region's matrices. Points are [n, 2] lon, lat.

    A router can be sent to another process.
    """

    def minutes(self, origins: Floats, destinations: Floats, period: int) -> Floats:
        """[origin, destination] drive times; inf where there is no route."""

    def route(self, origin: Floats, destination: Floats, period: int) -> Route:
        """The fastest drive between two points."""

    def reach(self, origin: Floats, period: int, minutes: float) -> Floats:
        """[segment, 2, 2]: the pieces of road that a vehicle reaches within this drive."""

    def lines(self) -> RoadLines:
        """The network, as a backdrop for maps."""

    def scaled(self, factor: float) -> "Router":
        """The same roads with every drive time multiplied by `factor`."""
