"""What each kind of event, and the passing of time, does to the fleet and the calls."""

from collections.abc import Callable
from dataclasses import replace

from gisloc.core.errors import InputError, listing, suggestion
from gisloc.models.relocation_rules import NOWHERE
from gisloc.operations.dispatch.desk import Desk
from gisloc.operations.dispatch.events import Event
from gisloc.operations.dispatch.geography import Place, Trip
from gisloc.operations.dispatch.state import BUSY, FREE, Call, Vehicle


def pass_time(desk: Desk) -> None:
    """End the breaks that have run out, and ask for the reviews that are due."""
    for vehicle in list(desk.vehicles.values()):
        if vehicle.status == "on break" and vehicle.break_end is not None and vehicle.break_end <= desk.now:
            _end_break(desk, vehicle)
            desk.decide("resume", "Its break is over.", vehicle=vehicle.id)
    for call in list(desk.calls.values()):
        if call.priority == "pending" and desk.now - call.time >= desk.service.settings.review_minutes:
            desk.calls[call.id] = replace(call, time=desk.now)
            desk.decide("review", "It is still pending. Send it again with a priority.", call=call.id)


def _on_duty(desk: Desk, event: Event) -> Vehicle:
    id_ = event.vehicle or _only_vehicle(desk, event.call)
    if id_ not in desk.vehicles:
        raise InputError(
            f"There is no vehicle '{id_}'. {suggestion(id_, desk.vehicles)} A shift event adds one."
        )
    vehicle = desk.vehicles[id_]
    if vehicle.status == "off duty":
        raise InputError(f"Vehicle '{id_}' is off duty. Start its shift first.")
    if event.call is not None and event.call != vehicle.call:
        doing = "has no call" if vehicle.call is None else f"has call '{vehicle.call}'"
        raise InputError(f"Vehicle '{id_}' {doing}, not '{event.call}'. Check the vehicle and the call.")
    return vehicle


def _only_vehicle(desk: Desk, call: str | None) -> str:
    ids = [vehicle.id for vehicle in desk.vehicles.values() if vehicle.call == call]
    if len(ids) != 1:
        has = f"vehicles {listing(ids)}" if ids else "no vehicle"
        raise InputError(f"Call '{call}' has {has}. Name the vehicle.")
    return ids[0]


def _call(desk: Desk, event: Event) -> None:
    id_ = event.call or ""
    if id_ in desk.calls:
        _revise(desk, event, desk.calls[id_])
        return
    if event.priority == "cancelled":
        raise InputError(f"There is no open call '{id_}' to cancel. Check its id.")
    if event.place is None:
        raise InputError("A call needs a place. Give its zone, or lon and lat.")
    priority = event.priority or "urgent"
    desk.calls[id_] = Call(
        id=id_, place=event.place, priority=priority, vehicles=event.vehicles or 1, time=desk.now
    )
    if priority == "pending":
        desk.decide("hold", "No vehicle goes until the call is sent again with a priority.", call=id_)


def _revise(desk: Desk, event: Event, call: Call) -> None:
    priority, vehicles = event.priority or call.priority, event.vehicles or call.vehicles
    place = event.place or call.place
    if (priority, vehicles, place) == (call.priority, call.vehicles, call.place):
        raise InputError(
            f"Call '{call.id}' is repeated. To revise it, give another priority or more vehicles."
        )
    if priority == "cancelled":
        del desk.calls[call.id]
        desk.decide("cancel", "The call was cancelled.", call=call.id)
        for vehicle in list(desk.vehicles.values()):
            if vehicle.call == call.id and vehicle.status == "responding":
                desk.decide("stand down", "Its call was cancelled.", vehicle=vehicle.id, call=call.id)
                _release(desk, vehicle, None)
    elif call.sent and (priority == "pending" or vehicles < call.sent or place != call.place):
        raise InputError(
            f"Call '{call.id}' already has vehicles, so it cannot become pending, need fewer or move. "
            "Cancel it, and send a new call."
        )
    else:
        time = desk.now if call.priority == "pending" else call.time
        desk.calls[call.id] = replace(call, priority=priority, vehicles=vehicles, time=time, place=place)


def _position(desk: Desk, event: Event) -> None:
    vehicle = _on_duty(desk, event)
    if event.place is None:
        raise InputError("A position needs a place. Give lon and lat, a zone or a site.")
    trip, goal = Trip.still(event.place, desk.now), None
    if vehicle.status == "responding":
        goal = desk.calls[vehicle.call or ""].place
    elif vehicle.status in FREE and vehicle.post != NOWHERE:
        goal = Place(site=vehicle.post)
    desk.update(
        vehicle, trip=trip if goal is None else desk.geography.set_off(trip, goal, desk.now, desk.period())
    )


def _arrived(desk: Desk, event: Event) -> None:
    vehicle = _on_duty(desk, event)
    if vehicle.status == "responding":
        desk.update(
            vehicle, status="serving", trip=Trip.still(desk.calls[vehicle.call or ""].place, desk.now)
        )
    elif vehicle.status == "moving":
        desk.update(vehicle, status="waiting", trip=Trip.still(Place(site=vehicle.post), desk.now))
    elif (
        vehicle.status == "on break" and vehicle.post != NOWHERE and vehicle.trip.origin.site != vehicle.post
    ):
        desk.update(vehicle, trip=Trip.still(Place(site=vehicle.post), desk.now))
    else:
        raise InputError(
            f"Vehicle '{vehicle.id}' is {vehicle.status}, with nowhere to arrive. Is this a repeat?"
        )


def _free(desk: Desk, event: Event) -> None:
    vehicle = _on_duty(desk, event)
    if vehicle.status not in BUSY:
        raise InputError(
            f"Vehicle '{vehicle.id}' is {vehicle.status}, with no call to finish. Is this a repeat?"
        )
    if vehicle.status == "responding":
        reason = "It is free with no arrival reported. If the call still needs a vehicle, send a new call."
        desk.decide("stand down", reason, vehicle=vehicle.id, call=vehicle.call)
    _release(desk, vehicle, event.place)


def _release(desk: Desk, vehicle: Vehicle, place: Place | None) -> None:
    place = place or min(desk.geography.anchors(vehicle.trip, desk.now), key=lambda anchor: anchor[1])[0]
    freed = desk.update(vehicle, status="waiting", call=None, then=None, trip=Trip.still(place, desk.now))
    if vehicle.then == "on break":
        _start_break(desk, freed, vehicle.break_minutes)
    elif vehicle.then == "off duty":
        _go_off_duty(desk, freed)


def _shift(desk: Desk, event: Event) -> None:
    known = desk.vehicles.get(event.vehicle or "")
    if event.ends is not None and event.ends < desk.now:
        raise InputError(f"ends is {desk.time.show(event.ends)}, before the event itself. Give a later time.")
    if event.state == "end":
        vehicle = _on_duty(desk, event)
        if vehicle.status not in BUSY:
            _go_off_duty(desk, vehicle)
        elif vehicle.then == "off duty":
            raise InputError(f"The shift of vehicle '{vehicle.id}' has already ended. Is this a repeat?")
        else:
            desk.update(vehicle, then="off duty")
            desk.decide("defer", "It goes off duty once it is free.", vehicle=vehicle.id)
    elif known is None or known.status == "off duty":
        site = event.place.site if event.place else known.base if known else desk.service.depot
        if site is None:
            raise InputError(f"Vehicle '{event.vehicle}' is new. Give the site where its shift starts.")
        desk.vehicles[event.vehicle or ""] = at_site(event.vehicle or "", site, desk.now, event.ends)
    elif known.then == "off duty" and event.state == "start":
        desk.update(known, then=None, shift_end=event.ends)
    elif event.ends not in (None, known.shift_end):
        desk.update(known, shift_end=event.ends)
    else:
        raise InputError(
            f"Vehicle '{known.id}' is already on duty. Give state 'end', or a new time in 'ends'."
        )


def at_site(id_: str, site: int, now: float, shift_end: float | None = None) -> Vehicle:
    trip = Trip.still(Place(site=site), now)
    return Vehicle(id=id_, base=site, post=site, posted=now, shift_end=shift_end, trip=trip)


def _go_off_duty(desk: Desk, vehicle: Vehicle) -> None:
    desk.update(vehicle, status="off duty", post=NOWHERE, shift_end=None, break_end=None)
    desk.decide("off duty", "Its shift has ended.", vehicle=vehicle.id)


def _break(desk: Desk, event: Event) -> None:
    vehicle = _on_duty(desk, event)
    if event.state == "end":
        if vehicle.status == "on break":
            _end_break(desk, vehicle)
        elif vehicle.then == "on break":
            desk.update(vehicle, then=None)
        else:
            raise InputError(f"Vehicle '{vehicle.id}' is not on a break. Is this a repeat?")
    elif vehicle.status == "on break" or vehicle.then is not None:
        raise InputError(f"Vehicle '{vehicle.id}' is already {vehicle.then or 'on break'}, or due to be.")
    elif vehicle.status in BUSY:
        desk.update(vehicle, then="on break", break_minutes=event.minutes)
        desk.decide("defer", "Its break starts once it is free.", vehicle=vehicle.id)
    else:
        _start_break(desk, vehicle, event.minutes)


def _start_break(desk: Desk, vehicle: Vehicle, minutes: float | None) -> None:
    desk.update(vehicle, status="on break", break_end=None if minutes is None else desk.now + minutes)
    desk.decide("break", "It takes no calls and is not moved until its break ends.", vehicle=vehicle.id)


def _end_break(desk: Desk, vehicle: Vehicle) -> None:
    if vehicle.post == NOWHERE or vehicle.trip.origin.site == vehicle.post:
        desk.update(vehicle, status="waiting", break_end=None, posted=desk.now)
    else:
        trip = desk.geography.set_off(vehicle.trip, Place(site=vehicle.post), desk.now, desk.period())
        desk.update(vehicle, status="moving", break_end=None, posted=desk.now, trip=trip)


EFFECTS: dict[str, Callable[[Desk, Event], None]] = {
    "call": _call,
    "position": _position,
    "arrived": _arrived,
    "free": _free,
    "shift": _shift,
    "break": _break,
}
