import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.errors import DataFileError
from forecasting.sources.file import read
from tests.support import market


@pytest.fixture(scope="module")
def read_text(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "load.csv"

    def read_text(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read(str(path), "load", market.ZONE)

    return read_text


def reasons(rows):
    return {repair.reason: repair.detail for repair in rows.repairs}


@given(
    values=st.lists(st.floats(-1e9, 1e9), min_size=12, max_size=40),
    first=st.sampled_from(["2014-04-05T13:00Z", "2014-10-04T13:00Z"]),
    stamp=st.sampled_from(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S%z"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    direction=st.sampled_from([1, -1]),
)
def test_a_written_series_reads_back(
    read_text, values, first, stamp, encoding, line_end, direction
):
    stamps = pd.date_range(first, periods=len(values), freq="30min").tz_convert(market.ZONE)
    lines = [f"{at:{stamp}}, {value!r}" for at, value in zip(stamps, values, strict=True)]
    rows, seconds = read_text(line_end.join(["time,load", *lines[::direction], ""]), encoding)
    assert list(rows.start) == [market.at(at) for at in stamps]
    assert list(rows.value) == values
    assert set(seconds) == {1800}


def test_duplicates_and_disorder_are_mended_and_noted(read_text):
    hours = [(0, 1), (2, 3), (1, 2), (3, 4), (3, 9), (4, 5), (5, 6)]
    rows, _ = read_text("time,load\n" + "".join(f"2014-01-01 0{h}:00,{v}\n" for h, v in hours))
    assert list(rows.value) == [1, 2, 3, 9, 5, 6]
    assert set(reasons(rows)) == {"out_of_order", "duplicate"}
    assert "set aside 4.0" in reasons(rows)["duplicate"]


def test_a_row_in_the_skipped_hour_is_set_aside(read_text):
    rows, _ = read_text("time,load\n" + "".join(f"2014-10-05 0{h}:00,{h}\n" for h in range(5)))
    assert list(rows.value) == [0, 1, 3, 4]
    assert "set aside 2.0 at 02:00" in reasons(rows)["clock_gap"]


def test_daily_rows_last_until_the_next_midnight(read_text):
    _, seconds = read_text("day,load\n2014-04-05,1\n2014-04-06,2\n2014-04-09,3\n")
    assert list(seconds / 3600) == [24, 25, 24]


def test_a_glob_joins_files_in_time_order(tmp_path):
    (tmp_path / "b.csv").write_text("time,load\n2014-01-01T00:00Z,1\n2014-01-01T01:00Z,\n")
    (tmp_path / "a.csv").write_text("time,load\n2014-01-01T02:00Z,3\n")
    rows, _ = read(str(tmp_path / "*.csv"), "load", "UTC")
    np.testing.assert_array_equal(rows.value, [1, np.nan, 3])
    assert not rows.repairs


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "first line is empty"),
        ("time,load\n", "no rows"),
        ("time;load\n2014-01-01;1\n", "separated by commas"),
        ("time,lode\n2014-01-01,1\n", "no column 'load'; did you mean 'lode'"),
        ("time,load\n2014-01-01,1\n2014-01-02,high\n", "line 3: 'high' .* is not a number"),
        ("time,load\n2014-01-01,inf\n", "line 2: 'inf'"),
        ("time,load\n2014-01-01,1\n2014-13-02,1\n", "line 3: '2014-13-02' .* not an ISO 8601"),
        ("time,load\n01/02/2014,1\n", "no column of ISO 8601 times"),
        ("time,load\n2014-01-01T00:00Z,1\n2014-01-01T01:00,1\n", "line 3: .* mixes stamps"),
        ("time,load\n2014-01-01,1\n2014-01-02,1,2\n", "line 3"),
        ("time,load\n2014-01-01,\n", "holds no values"),
        ("time,load\n2014-01-01,1\n2014-01-01,2\n2014-01-01,3\n", "give one series"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read_text, text, cause):
    with pytest.raises(DataFileError, match=f"load.csv.*{cause}"):
        read_text(text)
