from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import clock
from forecasting.preparation.grid import from_grid, to_grid

ZONES = [
    "Australia/Melbourne",
    "Australia/Lord_Howe",
    "America/Santiago",
    "America/Havana",
    "Asia/Kathmandu",
    "Europe/Paris",
    "Pacific/Chatham",
]


@pytest.mark.parametrize(
    ("zone", "day", "half_hours"),
    [
        ("Australia/Melbourne", "2014-04-06", 50),
        ("Australia/Melbourne", "2014-10-05", 46),
        ("Australia/Melbourne", "2014-10-06", 48),
        ("Australia/Lord_Howe", "2024-04-07", 49),
        ("Australia/Lord_Howe", "2024-10-06", 47),
        ("America/Santiago", "2024-09-08", 46),
        ("America/Santiago", "2024-04-06", 50),
        ("America/Havana", "2024-11-03", 50),
    ],
)
def test_a_day_has_its_true_length(zone, day, half_hours):
    day = date.fromisoformat(day)
    assert len(clock.timeline(zone, 1800, day, day).start) == half_hours


def test_a_skipped_midnight_starts_the_day_at_one():
    assert (
        clock.iso(clock.day_start(date(2024, 9, 8), "America/Santiago")) == "2024-09-08T04:00:00Z"
    )


def test_a_repeated_time_means_its_first_occurrence():
    moment = clock.instant(date(2014, 4, 6), time(2, 30), "Australia/Melbourne")
    assert clock.iso(moment) == "2014-04-05T15:30:00Z"


def test_a_half_hour_shift_leaves_one_short_hourly_interval():
    line = clock.timeline("Australia/Lord_Howe", 3600, date(2024, 4, 7), date(2024, 4, 7))
    assert sorted(line.seconds) == [1800] + [3600] * 24


@given(
    st.sampled_from(ZONES),
    st.sampled_from([900, 1800, 3600, 86400]),
    st.dates(date(2010, 1, 1), date(2030, 1, 1)),
)
def test_intervals_tile_time_and_agree_with_the_standard_library(zone, resolution, first):
    line = clock.timeline(zone, resolution, first, first + timedelta(200))
    assert (line.end[:-1] == line.start[1:]).all()
    assert line.start[0] == clock.day_start(first, zone)
    assert line.end[-1] == clock.day_start(first + timedelta(201), zone)
    odd_days = np.bincount(line.row, line.seconds) != 86400
    for index in [0, *np.flatnonzero(odd_days[line.row])]:
        wall = datetime.fromtimestamp(line.start[index], ZoneInfo(zone))
        assert (wall.date() - first).days == line.row[index]
        assert (wall.hour * 3600 + wall.minute * 60) // resolution == line.slot[index]


@given(st.sampled_from(ZONES), st.integers(2010, 2030))
def test_the_grid_gives_back_every_value_outside_a_repeated_slot(zone, year):
    line = clock.timeline(zone, 1800, date(year, 1, 1), date(year, 12, 31))
    values = np.random.default_rng(year).normal(size=len(line.start))
    grid = to_grid(values, line)
    is_single = np.bincount(line.cell)[line.cell] == 1
    assert np.isfinite(grid).all()
    assert (from_grid(grid, line)[is_single] == values[is_single]).all()
