"""Whole runs, from opening the store to logging in MLflow."""

from dataclasses import replace
from datetime import date

from forecasting import clock
from forecasting.job import Job
from forecasting.pipeline.backtest import backtest
from forecasting.pipeline.night import Night, Outcome, next_day
from forecasting.pipeline.progress import Progress, silent, within
from forecasting.pipeline.track import catch_up
from forecasting.pipeline.tune import Tuning, tune
from forecasting.settings import Settings
from forecasting.store.database import Database


def run_night(
    settings: Settings, job: Job, day: date | None, now: int, progress: Progress = silent
) -> Outcome:
    with Database.open(settings) as database:
        day = day or next_day(database, job, now)
        outcome = Night(database, settings, job, day, now, progress).run()
        return _logged(database, settings, outcome, progress)


def run_backtest(
    settings: Settings,
    job: Job,
    period: tuple[date, date],
    every: int,
    now: int,
    progress: Progress = silent,
    weather_noise: float = 0,
) -> Outcome:
    with Database.open(settings) as database:
        outcome = backtest(database, settings, job, period, every, now, progress, weather_noise)
        return _logged(database, settings, outcome, progress)


def run_tuning(
    settings: Settings,
    job: Job,
    period: tuple[date | None, date | None],
    trials: int,
    now: int,
    progress: Progress = silent,
) -> Tuning:
    with Database.open(settings) as database:
        tuning = tune(database, settings, job, period, trials, now, progress)
        waiting = catch_up(database, settings, job.name, progress)
        return replace(tuning, warnings=tuning.warnings + waiting)


def replay_nights(
    settings: Settings, job: Job, period: tuple[date, date], now: int, progress: Progress = silent
) -> Outcome:
    """Run past nights in order, and report on them as of the midnight after the last."""
    first, last = period
    count, warnings = (last - first).days + 1, []
    with Database.open(settings) as database:
        for done in range(count):
            day = clock.add_days(first, done)
            inner = within(progress, f"Night of {day}", done, count)
            warnings += Night(database, settings, job, day, now, inner).run().warnings
        following = Night(database, settings, job, clock.add_days(last, 1), now)
        warnings += following.fetch(refuse_bad_files=True).problems
        following.score()
        results = following.results(last)
        outcome = Outcome(results, following.report(results), True, warnings)
        return _logged(database, settings, outcome, progress)


def _logged(
    database: Database, settings: Settings, outcome: Outcome, progress: Progress
) -> Outcome:
    waiting = catch_up(database, settings, outcome.results.job.name, progress)
    return replace(outcome, warnings=outcome.warnings + waiting)
