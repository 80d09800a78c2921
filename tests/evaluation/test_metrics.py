import numpy as np
import pandas as pd
import pytest

from forecasting.evaluation.metrics import by_series_and_model
from forecasting.job import Job

KEYS = {
    "name": "site",
    "kind": "demand",
    "timezone": "UTC",
    "resolution": "30min",
    "cost": {"under": 300, "over": 50},
    "target": {"source": "file", "path": "unread.csv", "column": "load"},
}
ROWS = pd.DataFrame(
    {
        "actual": [100, 200, np.nan],
        "forecast": [90, 230, 1],
        "commitment": [104, 240, 1],
        "naive_forecast": [60, 200, 1],
        "naive_commitment": [100, 300, 1],
        "q05": [80, 210, 1],
        "q95": [110, 250, 1],
        "is_hot": [False, True, True],
    }
).assign(series="total", model="auto", seconds=1800)


def measured(rows, **changes):
    return by_series_and_model(rows, Job.model_validate(KEYS | changes))["total"]["auto"]


def test_a_worked_example():
    assert measured(ROWS) == pytest.approx(
        {
            "intervals": 2,
            "rmse": 500**0.5,
            "mae": 20,
            "mape": 12.5,
            "bias": 10,
            "hot_rmse": 30,
            "coverage_90": 0.5,
            "commitment_coverage": 1,
            "cost_under": 1500,
            "cost_over": 750,
            "cost": 2250,
            "saving": 6000 - 2250,
            "commitment_cost_under": 0,
            "commitment_cost_over": 1100,
            "commitment_cost": 1100,
            "commitment_saving": 2500 - 1100,
        }
    )


def test_there_is_no_percentage_error_where_demand_reaches_zero():
    assert "mape" not in measured(ROWS.assign(actual=[0, 200, 300]))


def test_price_errors_are_weighted_by_volume():
    found = measured(ROWS, kind="price", cost={"volume_mw": 10})
    assert found["cost"] == 0.5 * 10 * (10 + 30)
    assert "mape" not in found
