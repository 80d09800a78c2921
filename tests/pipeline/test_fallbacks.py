"""A forecast goes out whatever is late or broken, and says what was."""

from itertools import repeat

import numpy as np
import pytest
from sqlalchemy import text

from forecasting import presets
from forecasting.errors import SourceError
from forecasting.models.adl import Adl
from forecasting.records import FORECAST_NUMBERS
from tests.support import market, nights


def status_of(outcome):
    rows = outcome.results.latest
    assert len(rows) == 48
    assert np.isfinite(rows[FORECAST_NUMBERS]).all(axis=None)
    return outcome.results.status


@pytest.mark.parametrize(
    ("column", "blank_from", "status"),
    [
        ("demand", "2014-04-01 08:00Z", "late-data (the target is 5 h behind)"),
        ("temperature", "2014-04-01 13:00Z", "estimated-input (temperature is missing for 48 of"),
        ("temperature", "2014-02-01", "without-input (temperature"),
    ],
)
def test_missing_data(tmp_path, column, blank_from, status):
    data = market.table()
    data.loc[blank_from:, column] = np.nan
    assert status in status_of(nights.run(market.write_job(tmp_path, data), "2014-04-02"))


def test_a_failed_refit_leaves_the_previous_fit(tmp_path, monkeypatch):
    job = market.write_job(tmp_path)
    nights.run(job, "2014-03-20")
    monkeypatch.setattr(Adl, "fit", lambda *_: 1 / 0)
    outcome = nights.run(job, "2014-03-27")
    assert "previous-fit (fitted on 2014-03-20; ZeroDivisionError" in status_of(outcome)
    assert "adl was not refitted" in outcome.warnings[0]


def test_a_damaged_fit_gives_way_to_the_naive_model(tmp_path, database):
    job = market.write_job(tmp_path)
    nights.run(job, "2014-03-20")
    with database.write() as connection:
        connection.execute(text("UPDATE fits SET saved = x'00'"))
    status = status_of(nights.run(job, "2014-03-21"))
    assert status == "fallback: naive-week (adl: the saved model is damaged)"


def test_a_young_series_gets_the_naive_model(tmp_path):
    status = status_of(nights.run(market.write_job(tmp_path, keys=""), "2014-02-05"))
    assert "naive-week (auto: needs 28 days of history)" in status


@pytest.fixture
def live_job(providers, settings):
    path = presets.write_live("vic-demand", settings)
    path.write_text(path.read_text().replace('refit = "weekly"', "window_days = 60"))
    return path


def test_a_live_night_survives_both_providers_going_down(live_job, providers):
    first = nights.run(live_job, "2026-02-10", now=providers.now)
    assert (status_of(first), first.warnings, first.results.notes) == ("ok", [], [])
    truth = market.demand(first.results.latest["interval_start"])
    assert np.abs(first.results.latest["forecast"] / truth - 1).mean() < 0.03

    providers.scripted["/"] = repeat((503, b""))
    second = nights.run(live_job, "2026-02-11", now=providers.now + 86400)
    assert status_of(second) == "fallback: late-data (the target is 24 h behind)"
    assert len(second.warnings) == 3


def test_weather_fetched_long_after_the_issue_time_is_not_used(live_job, providers):
    nights.run(live_job, "2026-02-10", now=providers.now)
    providers.forecast_error = 10
    assert not nights.run(live_job, "2026-02-10", now=providers.now + 5 * 3600).is_new


def test_a_bad_reply_on_the_first_night_stores_nothing(live_job, providers, database, home):
    before = nights.dump(home)
    providers.scripted["PRICE_AND_DEMAND"] = repeat((200, b"<html>"))
    with pytest.raises(SourceError, match="not a price and demand file"):
        nights.run(live_job, "2026-02-10", now=providers.now)
    assert nights.dump(home) == before
