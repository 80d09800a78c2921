"""The metrics. Their names are the same in `metrics.json`, the store and MLflow."""

import numpy as np
import pandas as pd

from forecasting.evaluation.cost import interval_costs, interval_savings
from forecasting.job import Job

Metrics = dict[str, float]

COST_PREFIXES = {"forecast": "", "commitment": "commitment_"}
"""By the column acted on, what its cost metrics' names begin with."""


def by_series_and_model(rows: pd.DataFrame, job: Job) -> dict[str, dict[str, Metrics]]:
    """Score the rows that have an actual. Savings are against the job's naive model."""
    found: dict[str, dict[str, Metrics]] = {}
    for (series, model), part in rows.dropna(subset="actual").groupby(["series", "model"]):
        found.setdefault(str(series), {})[str(model)] = measure(part, job) | _savings(part, job)
    return found


def measure(rows: pd.DataFrame, job: Job) -> Metrics:
    actual = rows["actual"].to_numpy()
    error = rows["forecast"].to_numpy() - actual
    metrics = {
        "intervals": len(rows),
        "rmse": np.sqrt(np.mean(error**2)),
        "mae": np.abs(error).mean(),
        "bias": error.mean(),
        "coverage_90": rows["actual"].between(rows["q05"], rows["q95"]).mean(),
        "commitment_coverage": (actual <= rows["commitment"]).mean(),
    }
    # A percentage of a value near or below zero means nothing.
    if job.kind == "demand" and (actual > 0).all():
        metrics["mape"] = 100 * np.mean(np.abs(error) / actual)
    if rows["is_hot"].any():
        metrics["hot_rmse"] = np.sqrt(np.mean(error[rows["is_hot"].to_numpy()] ** 2))
    for decision, prefix in COST_PREFIXES.items():
        under, over = interval_costs(rows, decision, job.cost).sum()
        metrics[f"{prefix}cost"] = under + over
        metrics[f"{prefix}cost_under"] = under
        metrics[f"{prefix}cost_over"] = over
    return {name: float(value) for name, value in metrics.items()}


def _savings(rows: pd.DataFrame, job: Job) -> Metrics:
    """Like for like: the same intervals, forecast against forecast, commitment against its own."""
    paired = rows.dropna(subset="naive_forecast")
    if paired.empty:
        return {}
    return {
        f"{prefix}saving": float(interval_savings(paired, decision, job.cost).sum())
        for decision, prefix in COST_PREFIXES.items()
    }
