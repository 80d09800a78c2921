from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from forecasting.decision.quantiles import error_quantiles, past_errors


def test_quantiles_follow_the_spread_of_each_time_of_day():
    spread = np.repeat([1, 10], 12)
    errors = np.random.default_rng(0).normal(size=(4000, 1, 24)) * spread
    levels = [0.05, 6 / 7, 0.95]
    offsets = error_quantiles(errors, levels)
    assert offsets[:, 0, 0] == pytest.approx(norm.ppf(levels), rel=0.05)
    assert offsets[:, 0, 23] == pytest.approx(10 * norm.ppf(levels), rel=0.05)


def test_errors_pair_each_issue_with_its_delivery_day():
    observed = np.array([[10.0], [20], [np.nan]])
    points = {date(2020, 1, 1): np.array([[18.0]]), date(2020, 1, 2): np.array([[5.0]])}
    errors = past_errors(points, observed, date(2020, 1, 1), lead_days=1)
    np.testing.assert_array_equal(errors.ravel(), [2, np.nan])
