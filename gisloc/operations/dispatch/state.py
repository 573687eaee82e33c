"""The fleet and the calls at one moment, and the changes between two moments as plain JSON values."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from gisloc.operations.dispatch.board import Crew
from gisloc.operations.dispatch.clock import Moment
from gisloc.operations.dispatch.geography import Place, Trip

Status = Literal["waiting", "moving", "responding", "serving", "on break", "off duty"]
FREE = ("waiting", "moving")
BUSY = ("responding", "serving")


@dataclass(frozen=True, kw_only=True)
class Vehicle(Crew):
    status: Status = "waiting"
    trip: Trip
    call: str | None = None
    then: Literal["on break", "off duty"] | None = None
    """What it does once its job is over."""
    break_minutes: float | None = None
    break_end: float | None = None

    def has_reached_post(self, now: float) -> bool:
        """By the estimate, since arrival at a site need not be reported."""
        return self.status == "moving" and self.trip.goal.site == self.post and self.trip.arrival <= now


@dataclass(frozen=True, kw_only=True)
class Call:
    id: str
    place: Place
    priority: str
    vehicles: int
    """All that it needs."""
    sent: int = 0
    time: float
    """When its response time started; for a pending call, its last review."""


@dataclass
class State:
    """Vehicles and calls are never changed in place, so a copy of the two tables is a full snapshot."""

    time: Moment | None = None
    vehicles: dict[str, Vehicle] = field(default_factory=dict)
    calls: dict[str, Call] = field(default_factory=dict)
    """Those that still wait for a vehicle or have one on the way."""

    def copy(self) -> "State":
        return replace(self, vehicles=dict(self.vehicles), calls=dict(self.calls))

    def changes_since(self, old: "State") -> dict[str, Any]:
        return {
            "time": self.time,
            "vehicles": [asdict(new) for id_, new in self.vehicles.items() if new != old.vehicles.get(id_)],
            "calls": [asdict(new) for id_, new in self.calls.items() if new != old.calls.get(id_)],
            "closed": [id_ for id_ in old.calls if id_ not in self.calls],
        }

    def apply(self, changes: dict[str, Any]) -> None:
        self.time = Moment(*changes["time"])
        for values in changes["vehicles"]:
            origin, goal, *times = values["trip"]
            nested = {"trip": Trip(Place(*origin), Place(*goal), *times), "moves": tuple(values["moves"])}
            self.vehicles[values["id"]] = Vehicle(**values | nested)
        for values in changes["calls"]:
            self.calls[values["id"]] = Call(**values | {"place": Place(*values["place"])})
        for id_ in changes["closed"]:
            del self.calls[id_]
