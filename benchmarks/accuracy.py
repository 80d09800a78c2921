"""Year-long backtests with default settings, beside the published figures.

Run from the project's root: python -m benchmarks.accuracy FOLDER_OF_JOB_FILES
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import forecasting

PERIODS = {
    "vic-demand-study": ("2014-01-01", "2014-12-31"),
    "vic-demand": ("2014-01-01", "2014-12-31"),
    "nsw-demand": ("2025-05-01", "2026-04-30"),
}
PUBLISHED = {
    ("vic-demand-study", "naive-day"): "571, 1106, 563",
    ("vic-demand-study", "adl"): "337, 725, 301",
}


def main(jobs: Path) -> None:
    print(
        "| Job | Model | RMSE | Hot RMSE | Cost | Commitment cost | MAPE | In 5-95% | Published |"
    )
    print("|---" * 9 + "|")
    for job, period in PERIODS.items():
        for model, found in forecasting.run_backtest(jobs / f"{job}.toml", *period).metrics.items():
            print(
                f"| `{job}` | `{model}` | {found['rmse']:.1f} | {found['hot_rmse']:.0f} "
                f"| {found['cost'] / 1e6:.1f} | {found['commitment_cost'] / 1e6:.1f} "
                f"| {found['mape']:.2f}% | {found['coverage_90']:.1%} "
                f"| {PUBLISHED.get((job, model), '')} |"
            )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    for name in ("FORECASTING_DATABASE_URL", "MLFLOW_TRACKING_URI"):
        os.environ.pop(name, None)
    with TemporaryDirectory() as home:
        os.environ.update(FORECASTING_HOME=home, OMP_NUM_THREADS="1")
        main(Path(sys.argv[1]))
