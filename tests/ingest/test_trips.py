import tomllib

import numpy as np
import pandas as pd
import pytest

from gisloc import InputError
from tests.ingest import town
from tests.ingest.town import DAY_AND_NIGHT, build, said


@pytest.fixture(scope="module")
def keys():
    return {"roads": town.graph(), "periods": DAY_AND_NIGHT, "stations": town.stations()}


@pytest.fixture(scope="module")
def truth(keys):
    return build(**keys | {"periods": [DAY_AND_NIGHT[0] | {"speed": 0.5}, DAY_AND_NIGHT[1] | {"speed": 0.8}]})


def drives(truth, origins):
    """Calls, and the true minutes from each origin to each."""
    calls = town.scattered(480, (0, 14), (0, 4))
    calls["lat"] = town.SOUTH + np.round((calls["lat"] - town.SOUTH) / town.BLOCK) * town.BLOCK
    day, night = (
        truth.router.minutes(origins, calls[["lon", "lat"]].to_numpy(), period) for period in (0, 1)
    )
    return calls, np.where(calls["time"].dt.hour.between(6, 21), day, night)


@pytest.mark.parametrize("by_station", [False, True])
def test_trips_with_origins_recover_the_speeds_and_the_fit_can_be_pasted(keys, truth, by_station):
    calls, minutes = drives(truth, truth.sites.lonlat[:1])
    origin = {"station": "A"} if by_station else {"from_lon": town.WEST, "from_lat": town.SOUTH}
    region = build(trips=calls.assign(duration_s=minutes[0] * 60, **origin), **keys)
    assert region.provenance.calibrated
    np.testing.assert_allclose(region.minutes, truth.minutes, rtol=0.05)
    pasted = build(**keys, **tomllib.loads(region.provenance.calibration.settings)["region"])
    assert pasted.provenance.calibrated
    np.testing.assert_allclose(pasted.minutes, region.minutes, rtol=0.01)


def test_response_times_lose_the_pretrip_delay(keys, truth):
    calls, minutes = drives(truth, truth.sites.lonlat[:2])
    calls["response_min"] = minutes.min(axis=0) + 2
    region = build(calls=calls, calibrate=True, pretrip_minutes=2, **keys)
    np.testing.assert_allclose(
        region.minutes[0, :2], truth.router.minutes(truth.sites.lonlat[:2], region.zones.lonlat, 0), rtol=0.05
    )
    assert "count it twice" in said(build(calls=calls, calibrate=True, **keys), "warning")
    assert not build(calls=calls, **keys).provenance.calibrated


def test_calibration_without_durations_says_what_to_add(keys):
    with pytest.raises(InputError, match="travel_s"):
        build(calls=pd.DataFrame(town.hourly()), calibrate=True, **keys)
    with pytest.raises(InputError, match="needs recorded drives"):
        build(calibrate=True, **keys)
