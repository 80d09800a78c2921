"""Short ways to run nights and look into the store."""

import sqlite3
from contextlib import closing

from forecasting.pipeline.jobs import open_job
from forecasting.pipeline.night import Night
from forecasting.reports.exports import forecast_table
from forecasting.settings import Settings
from forecasting.store.database import Database
from tests.support import market


def run(job_path, day, home=None, now=market.NOW):
    """One night, without MLflow."""
    settings = Settings.from_environment()
    settings = settings.model_copy(update={"home": home or settings.home})
    with Database.open(settings) as database:
        return Night(database, settings, open_job(job_path, settings), market.day(day), now).run()


def rows(outcome, model=None):
    table = forecast_table(outcome.results)
    return table if model is None else table[table["model"] == model].reset_index(drop=True)


def query(home, sql):
    with closing(sqlite3.connect(home / "store.db")) as connection:
        return connection.execute(sql).fetchall()


def dump(home):
    with closing(sqlite3.connect(home / "store.db")) as connection:
        return list(connection.iterdump())
