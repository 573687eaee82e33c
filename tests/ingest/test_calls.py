import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisloc import InputError, save_region
from gisloc.ingest.build import assemble, call_log
from gisloc.ingest.settings import PeriodSettings, RegionSettings
from tests.ingest import town
from tests.ingest.town import DAY_AND_NIGHT, build, hourly, said

QUARTERS = [{"name": f"from {hour}", "hours": f"{hour}-{hour + 6}"} for hour in range(0, 24, 6)]
STAMPS = pd.to_datetime(
    [f"2025-01-{day} {clock}" for day in range(10, 15) for clock in ("05:10", "13:45", "17:05")]
)


def rates(calls, periods=DAY_AND_NIGHT, **keys):
    return build(calls=calls, periods=periods, **keys).calls_per_hour.sum(axis=1)


def at_times(times, **columns):
    return pd.DataFrame({"time": times, "postcode": "1012", **columns})


def test_postcodes_are_matched_and_the_rest_counted():
    calls = hourly(1, postcode=["2134", "2134.0", "02134-1234", "1012 ab", "9999", ""] * 4)
    region = build(calls=calls)
    np.testing.assert_allclose(region.calls_per_hour * 24, [[12, 4, 0]])
    assert "4 calls (16.7%) whose postcode is not a zone: rows 5, 11" in said(region, "warning")
    assert "4 calls (16.7%) with no place" in said(region)
    assert "matched the postcode of 16 calls" in said(region, "repaired")


def test_positions_at_zero_or_outside_are_counted_out_unless_a_postcode_places_them():
    calls = town.scattered(48, (5, 9), (0, 4))
    calls.loc[:2, ["lon", "lat"]] = [[0, 0], [0, 0], [9, 51]]
    region = build(calls=calls)
    np.testing.assert_allclose(region.calls_per_hour * 48, [[0, 45, 0]])
    assert "2 calls (4.2%) with no place, or at 0, 0" in said(region, "dropped")
    assert "1 call (2.1%) outside the zones" in said(region, "dropped")
    np.testing.assert_allclose(build(calls=calls.assign(zip="SW1A")).calls_per_hour * 48, [[0, 45, 3]])


def test_calls_go_to_the_nearest_of_zones_that_are_points():
    zones = town.stations()
    calls = pd.concat(
        [
            town.scattered(18, (0, 5), (0, 4)),
            town.scattered(6, (10, 14), (0, 4)),
            town.scattered(5, (90, 99), (0, 4)),
        ]
    )
    np.testing.assert_allclose(build(zones=zones, calls=calls).calls_per_hour * 24, [[18, 6]])


def test_swapped_calls_are_refused():
    with pytest.raises(InputError, match="swapping longitude and latitude would fit"):
        build(calls=town.scattered(9, (0, 14), (0, 4)).rename(columns={"lon": "lat", "lat": "lon"}))


@pytest.mark.parametrize(
    "times",
    [
        STAMPS,
        *(
            STAMPS.strftime(form)
            for form in (
                "%Y-%m-%dT%H:%M:%S.123",
                "%d/%m/%Y %H:%M",
                "%m/%d/%Y %I:%M:%S %p",
                "%d.%m.%y %H:%M",
                "%d.%m.%Y %H.%M.%S",
                "%d-%b-%Y %H:%M",
                "%a, %B %d, %Y %I:%M%p",
                "%Y/%m/%d %H:%M CET",
                "%Y%m%d%H%M%S",
                "%Y-%m-%d %H:%M+01:00",
            )
        ),
        (STAMPS - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1),
    ],
    ids=lambda times: str(times[0]),
)
def test_every_way_of_writing_a_time_gives_the_same_rates(times):
    np.testing.assert_allclose(rates(at_times(times), QUARTERS) * 6, [1, 0, 2, 0])


@pytest.mark.parametrize("clock", ["%H:%M", "%I:%M %p", "%H%M", "%H", "%H%M%S", "1899-12-30 %H:%M"])
def test_date_and_time_in_separate_columns_with_other_names(clock):
    calls = pd.DataFrame(
        {"Tag": STAMPS.strftime("%d.%m.%Y"), "Um": STAMPS.strftime(clock).str.lstrip("0"), "Ort": "1012"}
    )
    named = {"date": "tag", "time": "um", "postcode": "ort"}
    np.testing.assert_allclose(rates(calls, QUARTERS, call_columns=named) * 6, [1, 0, 2, 0])
    with pytest.raises(InputError, match=r"needs a column of times.*Tag, Um, Ort.*call_columns"):
        rates(calls)


def test_day_or_month_first_is_settled_by_the_column_or_asked_for():
    doubtful = ["01/02/2025 10:00", "02/02/2025 10:00", "03/02/2025 10:00"]
    with pytest.raises(InputError, match='date_order = "dmy" or date_order = "mdy"'):
        build(calls=at_times(doubtful))
    assert "over 3 days (February 2025)" in said(build(calls=at_times(doubtful), date_order="dmy"))
    assert "January 2025 to March 2025" in said(build(calls=at_times(doubtful), date_order="mdy"))
    assert "(February 2025)" in said(build(calls=at_times([*doubtful, "13/02/2025 10:00"])))
    with pytest.raises(InputError, match="mixes day-first and month-first"):
        build(calls=at_times([*doubtful, "13/02/2025 10:00", "02/14/2025 10:00"]))


def test_utc_and_mixed_offsets_are_counted_in_local_time():
    zoned = STAMPS.tz_localize("America/New_York")
    utc = zoned.tz_convert("UTC")
    mixed = [
        str(stamp.tz_convert(["UTC", "Asia/Kolkata", "America/Denver"][n % 3]))
        for n, stamp in enumerate(zoned)
    ]
    seconds = (utc - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)
    for times in (utc, utc.strftime("%Y-%m-%dT%H:%M:%SZ"), mixed, seconds, seconds * 1000):
        np.testing.assert_allclose(
            rates(at_times(times), QUARTERS, timezone="America/New_York") * 6, [1, 0, 2, 0]
        )
        with pytest.raises(InputError, match="timezone = "):
            rates(at_times(times))
    bare = at_times(utc.tz_localize(None))
    found = rates(bare, QUARTERS, timezone="America/New_York", calls_timezone="UTC")
    np.testing.assert_allclose(found * 6, [1, 0, 2, 0])


@pytest.mark.parametrize("day", ["2025-10-26", "2025-03-30"])
@pytest.mark.parametrize("with_offsets", [True, False])
def test_a_steady_rate_stays_steady_when_the_clocks_change(day, with_offsets):
    times = pd.date_range(f"{day} 00:30", f"{day} 23:30", freq="h", tz="Europe/Berlin")
    calls = at_times(list(map(str, times if with_offsets else times.tz_localize(None))))
    np.testing.assert_allclose(rates(calls, timezone="Europe/Berlin"), 1)


def test_missing_weeks_and_part_days_are_not_counted_as_quiet():
    calls = pd.concat([hourly(10), hourly(10, "2025-02-06")])
    region = build(calls=calls, periods=DAY_AND_NIGHT)
    np.testing.assert_allclose(region.calls_per_hour.sum(axis=1), 1)
    assert "21 days from January 2025" in said(region, "warning")
    noon_to_noon = pd.concat([hourly(4).iloc[12:-12]] * 10)
    np.testing.assert_allclose(rates(noon_to_noon), 10)


def test_the_empty_days_of_a_quiet_log_are_observed():
    calls = hourly(300).sample(100, random_state=0)
    region = build(calls=calls)
    assert "gaps" not in said(region)
    assert region.calls_per_hour.sum() * 24 == pytest.approx(1 / 3, rel=0.05)


def test_a_sample_is_rescaled():
    np.testing.assert_allclose(rates(hourly(), calls_per_day=240), 10)


@pytest.mark.parametrize("midnight", ["", " 00:00:00"])
def test_dates_without_times_are_spread_and_it_is_said(midnight):
    calls = hourly()
    calls["time"] = calls["time"].str[:10] + midnight
    region = build(calls=calls, periods=DAY_AND_NIGHT)
    np.testing.assert_allclose(region.calls_per_hour.sum(axis=1), 1)
    assert "spread over the day evenly" in said(region, "assumed")
    np.testing.assert_allclose(
        rates(calls, [DAY_AND_NIGHT[0], DAY_AND_NIGHT[1] | {"call_intensity": 4}]), [0.5, 2]
    )


def test_periods_limited_to_weekdays_and_months():
    week = [{"name": "work", "weekdays": "mon-fri"}, {"name": "rest", "weekdays": "sat-sun"}]
    np.testing.assert_allclose(rates(pd.concat([hourly(10), hourly(2, "2025-01-11")]), week), [1, 2])
    seasons = build(
        calls=hourly(), periods=[{"name": "cold", "months": "oct-mar"}, {"name": "warm", "months": "4-9"}]
    )
    np.testing.assert_allclose(seasons.calls_per_hour.sum(axis=1), 1)
    assert "never covers warm" in said(seasons, "warning")


def test_an_empty_zone_and_period_is_shrunk_toward_its_all_day_share():
    calls = hourly(1, postcode=["1012"] * 6 + ["SW1A"] * 16 + ["1012"] * 2)
    night = build(calls=calls, periods=DAY_AND_NIGHT).calls_per_hour[1]
    np.testing.assert_allclose(night, [0, (8 + 2 / 3) / 10, (4 / 3) / 10])
    np.testing.assert_allclose(
        build(calls=calls, periods=DAY_AND_NIGHT, shrinkage=0).calls_per_hour[1], [0, 1, 0]
    )


@given(
    st.lists(
        st.tuples(st.integers(1, 23), st.sampled_from(town.ZONE_IDS), st.sampled_from("AB")),
        min_size=1,
        max_size=15,
    ),
    st.floats(0, 50),
)
def test_shrinking_keeps_each_period_and_priority_total(rows, shrinkage):
    calls = pd.DataFrame(
        [(f"2025-01-06 {h:02d}:00", z, p) for h, z, p in rows], columns=["time", "zip", "priority"]
    )
    region = build(calls=calls, periods=QUARTERS, shrinkage=shrinkage)
    np.testing.assert_allclose(sum(region.calls_by_priority.values()), region.calls_per_hour)
    for priority, per_hour in region.calls_by_priority.items():
        counts = np.bincount([h // 6 for h, _, p in rows if p == priority], minlength=4)
        np.testing.assert_allclose(per_hour.sum(axis=1) * 6, counts)


@pytest.mark.parametrize(
    ("name", "day", "night"),
    [
        ("busy_min", 60, 30),
        ("Busy Time (s)", 3600, 1800),
        ("busy", 3600, 1800),
        ("jobTimeHours", 1, 0.5),
        ("busy_time", "1:00:00", "0:30:00"),
    ],
)
def test_busy_minutes_by_period_in_any_unit(name, day, night):
    calls = hourly().assign(**{name: ([night] * 6 + [day] * 16 + [night] * 2) * 10})
    calls.loc[3, name] = day * 0
    np.testing.assert_allclose(build(calls=calls, periods=DAY_AND_NIGHT).busy_minutes, [60, 30])


def test_busy_minutes_from_stamps_and_one_call_per_incident():
    calls = hourly().assign(incident_id=range(240))
    calls["cleared"] = (pd.to_datetime(calls["time"]) + pd.Timedelta(minutes=45)).dt.strftime("%H:%M")
    region = build(calls=pd.concat([calls, calls.iloc[:50]]), periods=DAY_AND_NIGHT)
    np.testing.assert_allclose(region.busy_minutes, 45)
    np.testing.assert_allclose(region.calls_per_hour.sum(axis=1), 1)


def test_no_message_or_saved_region_quotes_a_call(tmp_path):
    calls = town.scattered(100, (0, 20), (0, 4)).astype({"time": str})
    calls.loc[7, "time"] = "2025-13-45 17:43:21"
    region = build(calls=calls)
    assert "no readable time: row 8" in said(region)
    assert not any(text in said(region) for text in ("17:43", "00:30", "2025-0", "8.0", "50.0"))
    save_region(region, tmp_path / "region")
    assert calls.lon[0].tobytes() not in (tmp_path / "region").read_bytes()
    calls.loc[7:30, "time"] = "2025-13-45 17:43:21"
    with pytest.raises(InputError, match="row 8: time has the form '9999-99-99 99:99:99'"):
        build(calls=calls)
    calls.to_csv(tmp_path / "headless.csv", header=False)
    with pytest.raises(InputError, match="first row holds values"):
        build(calls=tmp_path / "headless.csv")


@pytest.mark.parametrize("cell_metres", [None, 300])
def test_the_log_for_replay_is_in_order_and_in_the_regions_zones(tmp_path, cell_metres):
    calls = town.scattered(48, (0, 14), (0, 4)).assign(
        priority=["low", "high"] * 24, busy_min=np.arange(1, 49)
    )
    calls.iloc[::-1].to_csv(tmp_path / "calls.csv")
    town.zones().to_file(tmp_path / "zones.geojson")
    settings = RegionSettings(
        zones="zones.geojson", calls="calls.csv", straight_line_kmh=30, cell_metres=cell_metres, shrinkage=0
    )
    region = assemble(settings, [], tmp_path)
    log = call_log(settings, region, tmp_path)
    assert (log.local_times == calls["time"]).all()
    assert log.busy_minutes.tolist() == list(range(1, 49))
    assert [list(region.calls_by_priority)[p] for p in log.priority] == calls["priority"].tolist()
    np.testing.assert_allclose(
        np.bincount(log.zone, minlength=len(region.zones)), region.calls_per_hour[0] * 48
    )


def test_replay_draws_what_the_log_lacks(tmp_path):
    hourly().assign(time=lambda calls: calls["time"].str[:10]).to_csv(tmp_path / "calls.csv")
    town.zones().to_file(tmp_path / "zones.geojson")
    settings = RegionSettings(zones="zones.geojson", calls="calls.csv", straight_line_kmh=30, cell_metres=300)
    periods = [PeriodSettings(**DAY_AND_NIGHT[0]), PeriodSettings(**DAY_AND_NIGHT[1], call_intensity=0)]
    region = assemble(settings, periods, tmp_path)
    log = call_log(settings, region, tmp_path)
    assert set(pd.DatetimeIndex(log.local_times).hour) == set(range(6, 22))
    assert {region.zones.parents[cell] for cell in log.zone} == {"1012"}
    assert len(set(log.zone)) > 3
