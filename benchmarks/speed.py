"""CPU time and memory of the `vic-demand` year: beside a peer, at 5 minutes, with ten segments.

Run from the project's root: python -m benchmarks.speed FOLDER_OF_JOB_FILES [PEER_COMMAND ...]
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import data_of, heading, keys_of, row, scratch_home, timed, write_job

SEGMENTS = 10
Variant = Callable[[dict[str, Any], pd.DataFrame], pd.DataFrame]


def as_given(keys: dict[str, Any], data: pd.DataFrame) -> pd.DataFrame:
    return data


def five_minutes(keys: dict[str, Any], data: pd.DataFrame) -> pd.DataFrame:
    keys["resolution"] = "5min"
    stamps = pd.date_range(data.index[0], periods=6 * len(data), freq="5min", name="time")
    fine = data.reindex(stamps).interpolate()
    return fine.assign(demand=fine["demand"] + np.random.default_rng(0).normal(0, 15, len(fine)))


def ten_segments(keys: dict[str, Any], data: pd.DataFrame) -> pd.DataFrame:
    shares = np.random.default_rng(0).normal(1, 0.02, (SEGMENTS, len(data))) / SEGMENTS
    parts = {f"part{number}": data["demand"] * share for number, share in enumerate(shares)}
    del keys["target"]["column"]
    keys["target"]["segments"] = dict.fromkeys(parts, 1)
    return data.assign(**parts)


def backtest(job: Path, variant: Variant) -> tuple[float, float]:
    with scratch_home() as home:
        keys = keys_of(job)
        path = write_job(home, keys, variant(keys, data_of(job)))
        period = ["--start", "2014-01-01", "--end", "2014-12-31"]
        return timed([sys.executable, "-m", "forecasting", "backtest", str(path), *period])


def main(jobs: Path, peer: list[str]) -> None:
    runs = {"The peer": timed(peer)} if peer else {}
    job = jobs / "vic-demand.toml"
    runs["`vic-demand`"] = base = backtest(job, as_given)
    runs["At 5 minutes: 6 times the data"] = backtest(job, five_minutes)
    runs["Ten segments: 10 times the data"] = backtest(job, ten_segments)
    heading("Run", "CPU seconds", "Against `vic-demand`", "Peak memory, MB")
    for name, (seconds, megabytes) in runs.items():
        row([name, f"{seconds:.0f}", f"{seconds / base[0]:.1f}", f"{megabytes:.0f}"])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
