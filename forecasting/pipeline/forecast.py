"""One night's forecast from every model, falling back where something is missing or fails."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from forecasting import models
from forecasting.clock import Floats
from forecasting.decision import quantiles
from forecasting.decision.status import Rung, data_fallbacks, fallback, status
from forecasting.errors import ModelError, describe
from forecasting.pipeline.history import first_error_day, window_days
from forecasting.pipeline.points import past_points, predict
from forecasting.pipeline.progress import Progress
from forecasting.pipeline.refit import is_outdated
from forecasting.preparation.grid import from_grid
from forecasting.preparation.situation import Situation
from forecasting.records import FORECAST_NUMBERS, QUANTILES
from forecasting.store import fits, track_record
from forecasting.store.database import Database
from forecasting.store.fits import Fit
from forecasting.store.track_record import Points

_LAST_RESORT = Rung.NAIVE_WEEK.value


def make_forecast(
    database: Database, situation: Situation, refit_failures: Mapping[str, str], progress: Progress
) -> pd.DataFrame:
    """One row per model, series and true interval."""
    situation.check_history()
    parts = []
    for model in situation.job.models_with_baseline:
        used, points, fallbacks = _points(database, situation, model, refit_failures.get(model))
        past = past_points(database, situation, used, progress)
        with database.write() as connection:
            track_record.put(connection, situation.job, used, situation.day, points)
        for series, grid in points.items():
            errors, too_few = _errors(situation, series, past)
            labels = {"model": model, "series": series, "status": status(fallbacks + too_few)}
            parts.append(pd.DataFrame(labels | _columns(situation, grid, errors)))
    return pd.concat(parts, ignore_index=True)


def _points(
    database: Database, situation: Situation, model: str, refit_failure: str | None
) -> tuple[str, Points, list[str]]:
    """The model that served, its forecast, and the fallbacks taken on the way."""
    with database.read() as connection:
        fit = fits.newest(connection, situation.job, model, situation.day)
    try:
        taken = _fit_fallbacks(situation, model, fit, refit_failure)
        taken += data_fallbacks(situation, models.get(model).reads)
        return model, predict(situation, model, fit), taken
    except Exception as error:
        taken = [fallback(Rung.NAIVE_WEEK, f"{model}: {describe(error)}")]
        taken += data_fallbacks(situation, models.get(_LAST_RESORT).reads)
        return _LAST_RESORT, predict(situation, _LAST_RESORT, None), taken


def _fit_fallbacks(
    situation: Situation, model: str, fit: Fit | None, refit_failure: str | None
) -> list[str]:
    cause = refit_failure or "the refit did not finish"
    if fit is None and window_days(situation.job, model) is not None:
        raise ModelError(cause)
    if fit and is_outdated(fit, situation):
        return [fallback(Rung.PREVIOUS_FIT, f"fitted on {fit.issue_day}; {cause}")]
    return []


def _errors(
    situation: Situation, series: str, past: dict[date, Points]
) -> tuple[Floats, list[str]]:
    job = situation.job
    first_day = first_error_day(job, situation.day)
    observed = situation.observed_grid(series, first_day)
    # The total is summed anew, since the segments' weights may have been edited.
    points = {
        day: found[series] if series in job.weights else job.total_of(found)
        for day, found in past.items()
    }
    errors = quantiles.past_errors(points, observed, first_day, job.lead_days)
    count = quantiles.scored_issues(errors)
    if count >= quantiles.FEWEST_ERROR_DAYS:
        return errors, []
    reason = f"only {count} past forecasts to learn errors from"
    return quantiles.spread_of(observed, job.horizon_days), [fallback(Rung.WIDE_BANDS, reason)]


def _columns(situation: Situation, grid: Floats, errors: Floats) -> dict[str, object]:
    line = situation.delivery
    levels = [situation.job.cost.commitment_level, *QUANTILES.values()]
    numbers = [grid, *(grid + quantiles.error_quantiles(errors, levels))]
    return {
        "issued_at": situation.job.issued_at(situation.day),
        "interval_start": line.start,
        "seconds": line.seconds,
        **{
            name: from_grid(part, line)
            for name, part in zip(FORECAST_NUMBERS, numbers, strict=True)
        },
    }
