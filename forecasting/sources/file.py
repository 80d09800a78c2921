"""The `file` source: a column of tidy CSV files, or of AEMO's monthly files."""

import glob
from collections.abc import Iterator
from datetime import time
from pathlib import Path

import numpy as np

from forecasting import clock
from forecasting.clock import Ints
from forecasting.errors import DataFileError, HistoryError
from forecasting.records import observation_frame
from forecasting.series import FileSeries
from forecasting.sources import aemo_formats, csv_table, tidy
from forecasting.sources.request import Batch, Request

# Beyond this share of conflicting rows a file holds several series, or dates without their times.
_MOST_CONFLICTS = 0.25


def fetch(series: FileSeries, request: Request) -> Iterator[Batch]:
    rows, seconds = read(series.path, series.column or "", series.timezone or request.zone)
    wanted = (rows.start + seconds > request.start) & (rows.start < request.end)
    if not wanted.any():
        first, last = (clock.local_day(int(at), request.zone) for at in rows.start[[0, -1]])
        raise HistoryError(f"the date is outside the data: {series.path} covers {first} to {last}")
    start, seconds = rows.start[wanted], seconds[wanted]
    known_at = series.known_at(start, seconds, request.zone)
    repairs = [fix for fix in rows.repairs if request.start <= fix.interval_start < request.end]
    yield Batch(observation_frame(start, seconds, rows.value[wanted], known_at), repairs)


def read(pattern: str, column: str, zone: str) -> tuple[tidy.Rows, Ints]:
    """The sorted rows of the files that match `pattern`, and each interval's length."""
    paths = sorted(Path(path) for path in glob.glob(pattern))
    if not paths:
        raise DataFileError(f"{pattern}: no such file")
    parts = [_read_one(path, column, zone) for path in paths]
    # Files follow one another in time, whatever their names.
    parts.sort(key=lambda part: int(part.start.min()) if len(part.start) else 0)
    joined = tidy.Rows(
        np.concatenate([part.start for part in parts]),
        np.concatenate([part.value for part in parts]),
        [repair for part in parts for repair in part.repairs],
    )
    if np.isnan(joined.value).all():
        raise DataFileError(f"{pattern}: column {column!r} holds no values")
    rows = tidy.in_order(joined)
    return rows, _lengths(rows.start, zone)


def _read_one(path: Path, column: str, zone: str) -> tidy.Rows:
    try:
        body = path.read_bytes()
    except OSError as error:
        raise DataFileError(f"{path}: {error.strerror}") from None
    if aemo_formats.is_monthly(body):
        try:
            return aemo_formats.parse_monthly(body, column)[0]
        except ValueError as error:
            raise DataFileError(f"{path}: {error}") from None
    table = csv_table.parse(path, body)
    if table.stamps.tz is None:
        rows = tidy.localise(table.stamps, table.numbers(column), zone)
    else:
        rows = tidy.Rows(clock.to_moments(table.stamps), table.numbers(column), [])
    _check_one_series(path, rows)
    return rows


def _check_one_series(path: Path, rows: tidy.Rows) -> None:
    has_value = ~np.isnan(rows.value)
    start, value = rows.start[has_value], rows.value[has_value]
    order = np.argsort(start, kind="stable")
    conflicts = start[order][1:][(np.diff(start[order]) == 0) & (np.diff(value[order]) != 0)]
    if len(conflicts) > max(_MOST_CONFLICTS * len(start), 1):
        raise DataFileError(
            f"{path}: {len(conflicts)} rows repeat a time with another value, the first "
            f"{clock.iso(int(conflicts[0]))}; give one series, with date and time in one column"
        )


def _lengths(start: Ints, zone: str) -> Ints:
    # Daily rows last until the next local midnight, across clock changes and skipped weekends.
    is_sparse = len(start) > 1 and np.diff(start).min() >= 23 * clock.HOUR
    if is_sparse and (clock.at_local_time(start, zone, 0, time(0)) == start).all():
        return clock.at_local_time(start, zone, 1, time(0)) - start
    return tidy.interval_lengths(start, clock.HOUR)
