"""One straight street, on which every dispatch decision can be worked out by hand."""

import numpy as np

from gisloc import Plan, Region
from gisloc.models import DSM
from gisloc.operations import Dispatch, Dispatcher

STANDARDS = {"target_minutes": 7, "outer_minutes": 15, "alpha": 0.9}


def street(periods=1, calls=0.05):
    """Zones "0" to "40" a minute apart, and sites "s0", "s5", ... "s40" at every fifth."""
    zones, sites = np.arange(41), np.arange(0, 41, 5)
    return Region.from_arrays(
        abs(sites[:, None] - zones),
        np.full((periods, 41), calls),
        abs(sites[:, None] - sites),
        site_ids=[f"s{site}" for site in sites],
    )


def plan_on(region, vehicles=(0, 2, 0, 0, 2, 0, 0, 2, 0)):
    model = DSM(vehicles=int(np.atleast_2d(vehicles)[0].sum()), site_capacity=2, **STANDARDS)
    return Plan(region=region, model=model, vehicles=np.array(vehicles), objective=0.0)


def dispatcher_with(fleet, region=None, **settings):
    """Vehicles by name and minute along the street. No workers, unless they are asked for."""
    region, fleet = region or street(), {name: f"s{at}" for name, at in fleet.items()}
    return Dispatcher(region, plan_on(region), Dispatch(**{"fleet": fleet, "workers": 0, **settings}))


def call(time, zone, id_, priority="urgent", **more):
    return {"event": "call", "time": time, "zone": zone, "id": id_, "priority": priority, **more}


def report(kind, time, vehicle, **more):
    return {"event": kind, "time": time, "vehicle": vehicle, **more}


def acts(answer, *actions):
    """(action, vehicle, call or site) of each decision of these kinds, or of all."""
    return [
        (one["action"], one.get("vehicle"), one.get("call", one.get("site")))
        for one in answer["decisions"]
        if not actions or one["action"] in actions
    ]


def status(dispatcher):
    return dispatcher.handle({"event": "status"})
