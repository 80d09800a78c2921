"""`auto` on six price jobs: accuracy, beside published forecasts, and CPU time beside `lear`.

Run from the project's root: python -m benchmarks.prices FOLDER_OF_JOB_FILES
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.reference import EPF_DE_TEST, FRANCE_TEST, lear_sample, published_forecasts
from benchmarks.support import heading, keys_of, row, scratch_home, timed

TEST_PERIODS = {
    "epf-de": EPF_DE_TEST,
    "epf-fr": ("2015-01-04", "2016-12-31"),
    "epf-np": ("2016-12-27", "2018-12-24"),
    "france-price": FRANCE_TEST,
    "germany-price": ("2025-01-01", "2025-12-31"),
    "germany-price-15min": ("2025-09-15", "2025-12-31"),
}
LONG_DAY = "2025-10-26"


@dataclass(frozen=True)
class Run:
    metrics: dict[str, float]
    rows: pd.DataFrame
    cpu_seconds: float
    megabytes: float


def backtest(job: Path) -> Run:
    start, end = TEST_PERIODS[job.stem]
    with scratch_home() as home:
        options = ["--start", start, "--end", end, "--model", "auto", "--out", str(home / "out")]
        usage = timed([sys.executable, "-m", "forecasting", "backtest", str(job), *options])
        metrics = json.loads((home / "out/metrics.json").read_text(encoding="utf-8"))
        rows = pd.read_csv(home / "out/forecasts.csv", index_col="interval_start", parse_dates=True)
    return Run(metrics["models"]["auto"], rows[rows["model"] == "auto"], *usage)


def accuracy(runs: dict[Path, Run]) -> None:
    heading("Job", "MAE", "RMSE", "rMAE", "Pinball", "In 5-95%")
    for job, run in runs.items():
        errors = (f"{run.metrics[name]:.3f}" for name in ("mae", "rmse", "rmae", "pinball"))
        row([f"`{job.stem}`", *errors, f"{run.metrics['coverage_90']:.1%}"])


def long_day(job: Path, run: Run) -> None:
    local = run.rows["forecast"].tz_convert(keys_of(job)["timezone"])
    print(f"\n`{job.stem}` has {local.loc[LONG_DAY].count()} forecasts on {LONG_DAY}.")


def beside_published(runs: dict[Path, Run]) -> None:
    heading("Job", "LEAR ensemble", "DNN ensemble", "Their mean", "`auto`")
    for job, run in runs.items():
        theirs = published_forecasts(job).loc[run.rows.index, ["LEAR Ensemble", "DNN Ensemble"]]
        forecasts = theirs.assign(mean=theirs.mean(axis=1), auto=run.rows["forecast"])
        errors = forecasts.sub(run.rows["actual"], axis=0).abs().mean()
        row([f"`{job.stem}`", *(f"{error:.3f}" for error in errors)])


def beside_lear(job: Path, run: Run) -> None:
    period = TEST_PERIODS[job.stem]
    with scratch_home():
        lear = lear_sample(job, *period).cpu_seconds_per_day * len(pd.date_range(*period))
    heading(f"`{job.stem}`", "CPU seconds", "Against `lear`", "Peak memory, MB")
    row(["`lear`, refitted daily", f"{lear:.0f}", "", ""])
    share = f"{run.cpu_seconds / lear:.1%}"
    row(["`auto`", f"{run.cpu_seconds:.0f}", share, f"{run.megabytes:.0f}"])


def main(folder: Path) -> None:
    jobs = {name: folder / f"{name}.toml" for name in TEST_PERIODS}
    runs = {job: backtest(job) for job in jobs.values()}
    accuracy(runs)
    long_day(jobs["germany-price-15min"], runs[jobs["germany-price-15min"]])
    beside_published({job: run for job, run in runs.items() if job.stem.startswith("epf-")})
    beside_lear(jobs["epf-de"], runs[jobs["epf-de"]])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
