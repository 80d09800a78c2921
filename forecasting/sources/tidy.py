"""Putting a source's rows in order, one per UTC interval, and noting what that took."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting import clock
from forecasting.clock import Floats, Ints
from forecasting.records import Reason, Repair

# This many equal steps in a row are a resolution, not a pattern of gaps.
_STEADY_STEPS = 24


@dataclass(frozen=True)
class Rows:
    start: Ints
    value: Floats
    repairs: list[Repair]


def localise(wall: pd.DatetimeIndex, value: Floats, zone: str) -> Rows:
    """Turn wall-clock stamps into instants.

    A repeated hour is told apart by the rows' order. A row in a skipped hour is set aside.
    """
    is_newest_first = np.median(np.diff(clock.to_moments(wall))) < 0 if len(wall) > 1 else False
    is_first = ~wall.duplicated(keep="last" if is_newest_first else "first")
    stamps = wall.tz_localize(zone, ambiguous=is_first, nonexistent="NaT")
    exists = np.asarray(stamps.notna())
    repairs = []
    for stamp, raw in zip(wall[~exists], value[~exists], strict=True):
        if not np.isnan(raw):
            detail = f"set aside {raw} at {stamp:%H:%M}, a time that the clocks skipped"
            moment = clock.instant(stamp.date(), stamp.time(), zone)
            repairs.append(Repair(moment, Reason.CLOCK_GAP, detail))
    return Rows(clock.to_moments(stamps[exists]), value[exists], repairs)


def in_order(rows: Rows) -> Rows:
    """Sort the rows, keeping the last value given for each interval."""
    repairs = rows.repairs + _out_of_order(rows.start)
    # Within an interval blanks sort first, so that they never displace a value.
    order = np.lexsort((~np.isnan(rows.value), rows.start))
    start, value = rows.start[order], rows.value[order]
    is_last = np.diff(start, append=start[-1:] + 1) > 0
    for moment in np.unique(start[~is_last]):
        *others, kept = value[np.searchsorted(start, moment) : np.searchsorted(start, moment + 1)]
        if np.isnan(kept):
            continue
        different = [str(other) for other in others if other != kept and not np.isnan(other)]
        detail = f"kept the last value, set aside {', '.join(different)}"
        detail = detail if different else "dropped a repeated row"
        repairs.append(Repair(int(moment), Reason.DUPLICATE, detail, float(kept)))
    return Rows(start[is_last], value[is_last], repairs)


def _out_of_order(start: Ints) -> list[Repair]:
    first_seen = pd.unique(start)
    steps = np.diff(first_seen)
    if len(steps) > 1 and (steps < 0).all():
        return [Repair(int(first_seen[0]), Reason.OUT_OF_ORDER, "rows ran newest first; sorted")]
    return [
        Repair(int(moment), Reason.OUT_OF_ORDER, "row came after a later one; sorted")
        for moment in first_seen[1:][steps < 0]
    ]


def interval_lengths(start: Ints, default: int) -> Ints:
    """The length of each sorted row's interval, where the resolution may change along the way.

    The row before a gap keeps the length of its neighbours.
    """
    if len(start) < 2:
        return np.full_like(start, default)
    steps = pd.Series(np.diff(start))
    run_length = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
    steady = steps.where(run_length >= _STEADY_STEPS).ffill().bfill().fillna(steps.mode()[0])
    lengths = np.minimum(steady.to_numpy(np.int64), steps.to_numpy(np.int64))
    return np.append(lengths, lengths[-1])
