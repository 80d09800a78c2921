import re
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
import requests

from forecasting.errors import ServiceError
from forecasting.services.stack import Stack
from tests.support import market, nights

# Starts a service that ignores SIGTERM and has a detached child, then waits to be killed.
STUBBORN = """
import os, signal, subprocess, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(subprocess.Popen(["sleep", "300"], start_new_session=True).pid, flush=True)
time.sleep(300)
"""
LAUNCHER = """
import os, pathlib, time
from forecasting.services.processes import Processes
processes = Processes(pathlib.Path("."), os.environ | {"PYTHONPATH": "."})
processes.start("stubborn", "stubborn", [])
time.sleep(300)
"""


def eventually(is_true, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := is_true()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start():
    started = []

    def start(*arguments, **options):
        started.append(subprocess.Popen([sys.executable, *arguments], text=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_up_schedules_a_night_on_loopback_and_leaves_nothing(home, start):
    keys = 'models = ["naive-day"]\nreplay = {start = 2014-04-01, end = 2014-04-09}'
    # Half a day past its issue time, when Airflow's default would wait for the next one.
    issue_time = pd.Timestamp.now(market.ZONE) - pd.Timedelta(hours=12)
    market.write_job(home / "jobs", keys=f'{keys}\nissue_time = "{issue_time:%H:%M}"')
    up = start("-m", "forecasting", "up", stdout=subprocess.PIPE)
    printed = "".join(up.stdout.readline() for _ in range(4))
    airflow, mlflow = re.findall(r"http://127\.0\.0\.1:\d+", printed)
    login = {"username": "admin", "password": re.search(r"password (\w+)", printed)[1]}

    runs = f"{airflow}/api/v2/dags/site/dagRuns?state=success"
    assert requests.get(runs).status_code == 401
    token = requests.post(f"{airflow}/auth/token", json=login).json()["access_token"]
    headers = {"Authorization": f"Bearer {token}"}
    eventually(lambda: requests.get(runs, headers=headers).json().get("dag_runs"))
    assert nights.query(home, "SELECT issue_day FROM issues")[0] == ("2014-04-01",)
    assert requests.get(f"{mlflow}/api/2.0/mlflow/experiments/get-by-name?experiment_name=site").ok

    family = psutil.Process(up.pid).children(recursive=True)
    listening = {
        found.laddr.ip
        for found in psutil.net_connections()
        if found.status == "LISTEN" and found.pid in {process.pid for process in family}
    }
    assert listening == {"127.0.0.1"}
    up.send_signal(signal.SIGINT)
    assert up.wait(60) == 0
    assert all(map(is_gone, family))


def test_services_end_even_when_their_launcher_is_killed(tmp_path, start):
    (tmp_path / "stubborn.py").write_text(STUBBORN)
    launcher, log = start("-c", LAUNCHER, cwd=tmp_path), tmp_path / "stubborn.log"
    detached = int(eventually(lambda: log.exists() and log.read_text()))
    family = psutil.Process(launcher.pid).children(recursive=True)
    assert detached in {process.pid for process in family}
    launcher.kill()
    eventually(lambda: all(map(is_gone, family)), 60)


def test_a_busy_port_is_named(settings):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with (
            Stack(settings, None, port) as stack,
            pytest.raises(ServiceError, match=f"-port {port}"),
        ):
            stack.start(print)


def test_a_second_up_on_one_home_is_refused(settings):
    refused = pytest.raises(ServiceError, match="already running")
    with Stack(settings, None, None), refused, Stack(settings, None, None):
        pass
