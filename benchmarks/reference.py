"""The reference price models beside their published figures.

Run from the project's root: python -m benchmarks.reference FOLDER_OF_JOB_FILES
"""

import sys
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
import sklearn.linear_model  # noqa: F401  Loaded here, so that no day is charged for it.
from threadpoolctl import threadpool_limits

import forecasting
from benchmarks.support import heading, keys_of, row, scratch_home
from forecasting import clock
from forecasting.pipeline.backtest import fetch_period, issue_days
from forecasting.pipeline.jobs import open_job, with_options
from forecasting.pipeline.points import Forecaster
from forecasting.pipeline.progress import silent
from forecasting.pipeline.refit import fit_model
from forecasting.preparation.grid import from_grid
from forecasting.preparation.situation import Situation
from forecasting.records import TOTAL
from forecasting.settings import Settings
from forecasting.store.database import Database

FRANCE_TEST = "2021-01-01", "2021-10-25"
# By refit rule and model, the published MAE and RMSE.
FRANCE: dict[str, dict[str, tuple[float, float] | None]] = {
    "never": {
        "naive-week": (17.9594, 27.2855),
        "naive-similar-day": (14.7961, 24.3956),
        "arx": (11.6457, 19.2895),
    },
    "daily": {"arx": (10.9926, 18.0150)},
    "weekly": {"mlp": None},
}
EPF_DE_TEST = "2016-01-04", "2017-12-31"
# It shares no factor with 7, so the sample goes through the weekdays in turn.
EVERY = 23
# By `window_days`, the column of the published forecasts that it corresponds to.
LEAR = {None: "LEAR Ensemble", 56: "LEAR 56"}


@dataclass(frozen=True)
class Sample:
    rows: pd.DataFrame
    """`forecast` and `actual`, by UTC interval start."""
    days: int
    cpu_seconds_per_day: float

    @property
    def mae(self) -> float:
        return float((self.rows["forecast"] - self.rows["actual"]).abs().mean())


def lear_sample(
    job_file: Path, start: str, end: str, every: int = EVERY, window_days: int | None = None
) -> Sample:
    """Refit `lear` and forecast on one day in `every`. Call it inside `scratch_home()`.

    The forecasts are those of `backtest --refit daily --every N`. Only each day's fit and forecast
    are timed: a sampled backtest also replays the nights between to get its quantiles, which would
    overstate what a day costs.
    """
    settings, now = Settings.from_environment(), int(time.time())
    job = with_options(open_job(job_file, settings), models=["lear"], window_days=window_days)
    period = date.fromisoformat(start), date.fromisoformat(end)
    with Database.open(settings) as database:
        history, _ = fetch_period(database, settings, job, period, now, silent)
    days, outcome = issue_days(job, *period, every, now), history.as_of(now)
    parts, seconds = [], 0.0
    with threadpool_limits(1):
        for day in days:
            began = time.process_time()
            situation = Situation(history, day)
            found = Forecaster(situation, "lear", fit_model(situation, "lear", None)).predict()
            seconds += time.process_time() - began
            line = job.timeline(*job.delivery_days(day))
            values = {
                "forecast": from_grid(found[TOTAL].values, line),
                "actual": outcome.actuals(TOTAL, line),
            }
            parts.append(pd.DataFrame(values, clock.to_stamps(line.start)))
    return Sample(pd.concat(parts), len(days), seconds / len(days))


def france(jobs: Path) -> None:
    heading("Model", "Refit", "MAE", "Published", "RMSE", "Published")
    for refit, published in FRANCE.items():
        run = forecasting.run_backtest(
            jobs / "france-price.toml", *FRANCE_TEST, models=list(published), refit=refit
        )
        for model, figures in published.items():
            mae, rmse = (f"{run.metrics[model][name]:.4f}" for name in ("mae", "rmse"))
            their_mae, their_rmse = (f"{x:.4f}" for x in figures) if figures else ("", "")
            rule = "" if model.startswith("naive-") else refit
            row([f"`{model}`", rule, mae, their_mae, rmse, their_rmse])


def published_forecasts(job: Path) -> pd.DataFrame:
    """Those of Lago et al., from the file beside an `epf` job's data."""
    data = Path(keys_of(job)["target"]["path"])
    path = data.with_stem(f"{data.stem}_published_forecasts")
    return pd.read_csv(path, index_col=0, parse_dates=True).tz_localize("UTC")


def lear(jobs: Path) -> None:
    job = jobs / "epf-de.toml"
    published = published_forecasts(job)
    heading("`lear`", "Days", "MAE", "Published", "Difference", "CPU seconds a day")
    for window_days, column in LEAR.items():
        found = lear_sample(job, *EPF_DE_TEST, window_days=window_days)
        theirs = (published.loc[found.rows.index, column] - found.rows["actual"]).abs().mean()
        label = f"`--window-days {window_days}`" if window_days else "Four windows"
        errors = f"{found.mae:.3f}", f"{theirs:.3f}", f"{found.mae / theirs - 1:+.1%}"
        row([label, found.days, *errors, f"{found.cpu_seconds_per_day:.2f}"])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    with scratch_home():
        france(Path(sys.argv[1]))
        lear(Path(sys.argv[1]))
