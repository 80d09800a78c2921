"""Each command parses, calls and prints. Heavy imports wait until one runs."""

import os
import sys
import time
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecasting.errors import JobError, one_line

if TYPE_CHECKING:
    from forecasting.job import Job
    from forecasting.settings import Settings

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

_DEMO_NIGHTS = date(2014, 12, 1), date(2014, 12, 14)
JobName = Annotated[
    str, typer.Argument(metavar="JOB", help="A name under FORECASTING_HOME/jobs, or a file's path.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write forecasts.csv, metrics.json and report.html here."),
]


def _examples(*lines: str) -> str:
    # A line holding \b keeps the paragraph below it from being rewrapped.
    return "\b\nExamples:\n" + "\n".join(f"  forecasting {line}" for line in lines)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("forecasting"))
        raise typer.Exit


@app.callback(epilog=_examples("demo", "init vic-demand", "run vic-demand", "up"))
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Nightly electricity forecasts, scored in money.

    Jobs, data and reports live in FORECASTING_HOME (default ./forecasting-home).
    """


@app.command(epilog=_examples("demo"))
def demo() -> None:
    """Replay two weeks of nights on real sample data, offline."""
    from forecasting.cli import output
    from forecasting.pipeline.jobs import open_job
    from forecasting.pipeline.runs import replay_nights
    from forecasting.presets.sample import write_demo
    from forecasting.settings import Settings

    settings = Settings.from_environment()
    job = open_job(write_demo(settings), settings)
    with output.progress() as progress:
        outcome = replay_nights(settings, job, _DEMO_NIGHTS, int(time.time()), progress)
    output.scores(outcome.results)
    output.closing(outcome, outcome.report)
    output.next_command("up", "shows these nights in MLflow and runs more of them in Airflow")


@app.command(epilog=_examples("init vic-demand", "init france-price"))
def init(
    preset: Annotated[
        str,
        typer.Argument(
            metavar="PRESET",
            help="france-demand, france-price, germany-demand, germany-price or vic-demand.",
        ),
    ],
) -> None:
    """Write a commented job file for a live market."""
    from forecasting import presets
    from forecasting.cli import output
    from forecasting.settings import Settings

    print(f"Job file: {presets.write_live(preset, Settings.from_environment())}")
    output.next_command(f"run {preset}", "fetches its history and issues today's forecast")


@app.command(epilog=_examples("run vic-demand", "run my-site.toml --date 2026-04-05 --out tonight"))
def run(
    job: JobName,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="YYYY-MM-DD", help="The local issue day. Default: today."),
    ] = None,
    out: Out = None,
) -> None:
    """Run one night: fetch, repair, refit, forecast, score, report."""
    from forecasting.cli import output
    from forecasting.pipeline.jobs import parse_day
    from forecasting.pipeline.runs import run_night
    from forecasting.settings import Settings

    settings = Settings.from_environment()
    issue_day = None if day is None else parse_day(day, "--date")
    chosen = _open(job, settings)
    _check_writable(out)
    with output.progress() as progress:
        outcome = run_night(settings, chosen, issue_day, int(time.time()), progress)
    report = output.export(outcome, out)
    output.night(outcome)
    output.closing(outcome, report)


@app.command(
    epilog=_examples(
        "backtest demo --start 2014-11-01 --end 2014-11-30",
        "backtest demo --start 2014-07-01 --end 2014-12-31 --model auto --model adl",
    )
)
def backtest(
    job: JobName,
    start: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The first delivery day.")],
    end: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The last one, inclusive.")],
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as auto, lear or naive-week; may be repeated."),
    ] = None,
    refit: Annotated[str | None, typer.Option(metavar="R", help="weekly, daily or never.")] = None,
    window_days: Annotated[
        int | None, typer.Option(metavar="N", help="Trailing days that a fit may use.")
    ] = None,
    every: Annotated[int, typer.Option(metavar="N", help="Issue a forecast every N days.")] = 1,
    weather_noise: Annotated[
        float,
        typer.Option(metavar="DEGREES", help="Add errors of this spread to observed temperature."),
    ] = 0,
    out: Out = None,
) -> None:
    """Forecast past days as each night would have, and score them.

    --model, --refit and --window-days take the place of the job file's keys.
    """
    from forecasting.cli import output
    from forecasting.pipeline.jobs import parse_day, with_options
    from forecasting.pipeline.runs import run_backtest
    from forecasting.settings import Settings

    settings = Settings.from_environment()
    period = parse_day(start, "--start"), parse_day(end, "--end")
    models = list(dict.fromkeys(model)) if model else None
    chosen = with_options(_open(job, settings), models=models, refit=refit, window_days=window_days)
    _check_writable(out)
    with output.progress() as progress:
        now = int(time.time())
        outcome = run_backtest(settings, chosen, period, every, now, progress, weather_noise)
    report = output.export(outcome, out)
    output.scores(outcome.results)
    output.closing(outcome, report)


@app.command(epilog=_examples("tune demo", "tune my-site --end 2026-06-30 --trials 40 --write"))
def tune(
    job: JobName,
    start: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Default: nine weeks before the end.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Default: the last day with actuals.")
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="Each is one backtest.")] = 12,
    write: Annotated[
        bool, typer.Option("--write", help="Save better settings to the job file.")
    ] = False,
) -> None:
    """Search for settings of auto that lower the cost of the commitment.

    The search sees the first two thirds of the period. The rest checks its result.
    """
    from forecasting.cli import output
    from forecasting.job_file import save_settings
    from forecasting.pipeline.jobs import find_job, parse_day
    from forecasting.pipeline.runs import run_tuning
    from forecasting.settings import Settings

    settings = Settings.from_environment()
    period = (
        None if start is None else parse_day(start, "--start"),
        None if end is None else parse_day(end, "--end"),
    )
    chosen = _open(job, settings)
    with output.progress() as progress:
        tuning = run_tuning(settings, chosen, period, trials, int(time.time()), progress)
    output.tuning(tuning)
    if write and tuning.is_confirmed:
        path = find_job(job, settings)
        save_settings(path, tuning.best.settings)
        print(f"Saved to {path}")


@app.command(epilog=_examples("up", "up --airflow-port 8081 --mlflow-port 5001"))
def up(
    airflow_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="Default: 8080, or a free one."),
    ] = None,
    mlflow_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="Default: 5000, or a free one."),
    ] = None,
) -> None:
    """Start Airflow and MLflow on 127.0.0.1. Ctrl-C stops both."""
    from forecasting.cli import output
    from forecasting.services.stack import Stack
    from forecasting.settings import Settings

    with Stack(Settings.from_environment(), airflow_port, mlflow_port) as stack:
        with output.progress() as progress:
            addresses = stack.start(progress)
        output.addresses(addresses)
        stack.watch()
    print("Stopped.")


def _open(job: str, settings: "Settings") -> "Job":
    """Say what is amiss with a job before the work, not after it."""
    from forecasting.pipeline.jobs import job_warnings, open_job

    opened = open_job(job, settings)
    for warning in job_warnings(opened):
        print(f"warning: {one_line(warning)}", file=sys.stderr)
    return opened


def _check_writable(folder: Path | None) -> None:
    """Refuse a hopeless `--out` before the work, not after it."""
    if folder is not None:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise JobError(f"--out: {nearest} is not a folder that can be written to")
