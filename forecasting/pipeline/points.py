"""A model's point forecasts: tonight's, and the past ones whose errors give its quantiles."""

from datetime import date

import numpy as np

from forecasting import clock, models
from forecasting.errors import ModelError
from forecasting.models import saved
from forecasting.pipeline.history import first_error_day, window_days
from forecasting.pipeline.progress import Progress
from forecasting.pipeline.refit import fit_model
from forecasting.preparation.situation import Situation
from forecasting.records import TOTAL
from forecasting.store import track_record
from forecasting.store.database import Database
from forecasting.store.fits import Fit
from forecasting.store.track_record import Points

# With fewer past forecasts than this, the missing nights are replayed.
_FEWEST_PAST_ISSUES = 28
# Half as often as a live job refits: a quicker first night, and bands that err on the wide side.
_REPLAY_REFIT_DAYS = 14


def predict(situation: Situation, model: str, fit: Fit | None) -> Points:
    """The delivery days' grid for each segment and for their weighted total."""
    job = situation.job
    states = saved.load(fit.saved) if fit else {series: {} for series in job.weights}
    points = {}
    for series in job.weights:
        completed = models.get(model).predict(states[series], situation.recent_grid(series))
        points[series] = completed[-job.horizon_days :]
        if not np.isfinite(points[series]).all():
            raise ModelError("gave values that are not finite")
    return points | {TOTAL: job.total_of(points)}


def past_points(
    database: Database, situation: Situation, model: str, progress: Progress
) -> dict[date, Points]:
    """The model's recent out-of-sample forecasts, replayed first where it has too few."""
    job = situation.job
    first, last = first_error_day(job, situation.day), clock.add_days(situation.day, -1)
    with database.read() as connection:
        known = track_record.load(connection, job, model, first, last)
    if len(known) >= _FEWEST_PAST_ISSUES + job.lead_days:
        return known
    days = [clock.add_days(first, step) for step in range((last - first).days + 1)]
    replayed = _replay(situation, model, [day for day in days if day not in known], progress)
    with database.write() as connection:
        for day, points in replayed.items():
            track_record.put(connection, job, model, day, points)
    return known | replayed


def _replay(
    tonight: Situation, model: str, days: list[date], progress: Progress
) -> dict[date, Points]:
    needs_fit = window_days(tonight.job, model) is not None
    replayed, fit = {}, None
    for done, day in enumerate(days):
        progress(f"Replaying {model} on recent history", done, len(days))
        situation = Situation(tonight.history, day)
        try:
            if needs_fit and (not fit or (day - fit.issue_day).days >= _REPLAY_REFIT_DAYS):
                fit = fit_model(situation, model)
            replayed[day] = predict(situation, model, fit)
        except Exception:
            # That night had too little data. If too few remain, tonight's status says so.
            fit = None
    return replayed
