import glob
import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pytest

from tests.support import market, nights
from tests.support.programs import program


@pytest.fixture
def postgresql_url():
    """A server of our own, listening only on a socket in its folder."""
    control = program("pg_ctl", *glob.glob("/usr/lib/postgresql/*/bin/pg_ctl"))
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def pg_ctl(*arguments):
            command = [control, "--silent", "-D", Path(folder, "data"), *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder)

        pg_ctl("initdb", "-o", "--auth=trust --username=tester --encoding=UTF8 --no-sync")
        pg_ctl("start", "-l", "log", "-o", f"-c listen_addresses='' -k {folder}")
        yield f"postgresql+psycopg://tester@/postgres?host={folder}"
        pg_ctl("stop", "--mode", "immediate")


def test_nights_are_the_same_as_on_sqlite(postgresql_url, europe, tmp_path, monkeypatch):
    europe.first, europe.now = market.at("2014-04-01T00:00Z"), market.NOW
    job, days = market.write_job(tmp_path), ["2014-04-06", "2014-04-07"]
    job.write_text(
        job.read_text() + '[inputs.load]\nsource = "rte"\nzone = "FR"\nvariable = "load"'
    )
    expected = [nights.run(job, day, tmp_path / "embedded") for day in days][-1]
    monkeypatch.setenv("FORECASTING_DATABASE_URL", postgresql_url)
    found = [nights.run(job, day, tmp_path / "server") for day in days][-1]
    pd.testing.assert_frame_equal(nights.rows(found), nights.rows(expected))
    assert found.results.totals == expected.results.totals != {}
    assert found.results.notes == expected.results.notes
    assert "came from rte" in found.results.notes[-1]
    assert not nights.run(job, days[-1], tmp_path / "server").is_new
    assert not (tmp_path / "server" / "store.db").exists()
