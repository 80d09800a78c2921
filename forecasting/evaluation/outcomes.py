"""Setting forecasts beside what happened."""

import numpy as np
import pandas as pd

from forecasting import clock
from forecasting.clock import Flags, Ints, Timeline
from forecasting.job import input_name
from forecasting.preparation.view import View
from forecasting.records import TOTAL

HOT_DAYS = 10
_SAME_DECISION = ["series", "issued_at", "interval_start"]


def with_outcomes(rows: pd.DataFrame, view: View) -> pd.DataFrame:
    """Add to forecast rows all that scoring needs.

    That is the `actual` known to `view`, the local delivery `day`, whether that day `is_hot`, and
    the naive model's `naive_forecast` and `naive_commitment`.
    """
    job = view.job
    naive = rows.loc[rows["model"] == job.baseline, [*_SAME_DECISION, "forecast", "commitment"]]
    naive = naive.rename(columns={"forecast": "naive_forecast", "commitment": "naive_commitment"})
    rows = rows.merge(naive.drop_duplicates(_SAME_DECISION, keep="last"), "left", _SAME_DECISION)

    starts = rows["interval_start"].to_numpy()
    first, last = (clock.local_day(int(at), job.timezone) for at in (starts.min(), starts.max()))
    line = job.timeline(first, last)
    position = np.searchsorted(line.start, starts, "right") - 1
    # Forecasts issued before the job's clock or segments were edited have no actual any more.
    is_on_line = (line.start[position] == starts) & (line.seconds[position] == rows["seconds"])
    actual = np.full(len(rows), np.nan)
    for series in {TOTAL, *job.weights}:
        wanted = (is_on_line & (rows["series"] == series)).to_numpy()
        actual[wanted] = view.actuals(series, line)[position[wanted]]

    day = line.row[position]
    is_hot = _hottest_days(view, line, np.unique(day[~np.isnan(actual)]))
    return rows.assign(actual=actual, day=line.dates[day], is_hot=is_hot[day])


def _hottest_days(view: View, line: Timeline, scored: Ints) -> Flags:
    """The scored days with the highest peak temperature: ten, or a third of a short period."""
    is_hot = np.zeros(line.days, np.bool_)
    names = [name for name, series in view.job.inputs.items() if series.role == "temperature"]
    if names:
        degrees = pd.Series(view.values(input_name(names[0]), line))
        peaks = degrees.groupby(line.row).max().reindex(scored).dropna()
        is_hot[peaks.nlargest(min(HOT_DAYS, len(peaks) // 3)).index] = True
    return is_hot
