"""One Airflow DAG for each job file in FORECASTING_HOME/jobs."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from airflow.sdk import (
    DAG,
    Connection,
    CronTriggerTimetable,
    Param,
    TriggerRule,
    XComArg,
    chain,
    get_current_context,
    task,
)
from airflow.sdk.exceptions import (
    AirflowFailException,
    AirflowNotFoundException,
    AirflowSkipException,
)
from pydantic import SecretStr

from forecasting.errors import HistoryError, JobError, SourceError
from forecasting.job import Job
from forecasting.pipeline.jobs import open_all_jobs, parse_day
from forecasting.pipeline.night import Night, next_day
from forecasting.pipeline.track import catch_up
from forecasting.series import EuropeanSeries
from forecasting.settings import Settings
from forecasting.store.database import Database

log = logging.getLogger(__name__)

_DATE_HELP = "The local issue day. Empty: that of the run's logical date, or a replay's next night."
_DEFAULTS = {
    "owner": "forecasting",
    "retries": 2,
    "retry_delay": timedelta(minutes=1),
    "execution_timeout": timedelta(minutes=20),
}


@contextmanager
def tonight(job: Job) -> Iterator[Night]:
    """The night that this DAG run stands for."""
    context, settings = get_current_context(), Settings.from_environment()
    instance = context["ti"]
    # A replay's next night moves on once published, so all tasks keep to the first one's.
    given = instance.xcom_pull("fetch", key="day") or context["params"]["date"]
    moment = context.get("logical_date") or context["dag_run"].run_after
    try:
        with Database.open(settings) as database:
            day = (
                parse_day(given, "date")
                if given
                else next_day(database, job, int(moment.timestamp()))
            )
            instance.xcom_push("day", str(day))
            log.info("%s, issue day %s", job.name, day)
            yield Night(database, settings, job, day, int(time.time()))
    except (JobError, HistoryError) as error:
        # Trying again cannot mend these.
        raise AirflowFailException(str(error)) from None


def with_entsoe_token(settings: Settings, job: Job) -> Settings:
    """Without a token in the environment, take the password of the connection `entsoe`."""
    listed = [x.source for x in job.series.values() if isinstance(x, EuropeanSeries)]
    if settings.entsoe_token or not any("entsoe" in sources for sources in listed):
        return settings
    try:
        password = Connection.get("entsoe").password
    except AirflowNotFoundException:
        return settings
    return settings.model_copy(update={"entsoe_token": SecretStr(password or "")})


def fetch(job: Job) -> None:
    """Store new market and weather data. If a source fails, the night goes on without it."""
    with tonight(job) as night:
        night.settings = with_entsoe_token(night.settings, job)
        found = night.fetch(refuse_bad_files=False)
    for warning in found.warnings:
        log.warning(warning)
    if found.problems:
        raise SourceError("; ".join(found.problems))


def repair(job: Job) -> None:
    """Log each gap and clock change that models will see repaired."""
    with tonight(job) as night:
        log.info("%d new repairs", night.repair())


def refit(job: Job) -> None:
    """Fit the models that are due, or skip. After a failure, the previous fit serves."""
    with tonight(job) as night:
        refits = night.refit()
    if refits.failures:
        get_current_context()["ti"].xcom_push("failures", refits.failures)
        raise AirflowFailException("; ".join(refits.warnings))
    if not refits.fitted:
        raise AirflowSkipException("no refit is due")
    log.info("Fitted %s", ", ".join(refits.fitted))


def forecast(job: Job) -> None:
    """Publish the forecast, its quantiles and the commitment. New inputs add a version."""
    failures = get_current_context()["ti"].xcom_pull("refit", key="failures") or {}
    with tonight(job) as night:
        issue, is_new = night.forecast(failures)
    log.info("Version %d %s", issue.version, "published" if is_new else "unchanged")


def score(job: Job) -> None:
    """Score earlier forecasts, in their unit and in money, on the actuals known by now."""
    with tonight(job) as night:
        log.info("%d forecasts have new scores", night.score())


def report(job: Job) -> str:
    """Write the HTML report, and log to MLflow whatever is not there yet."""
    with tonight(job) as night:
        results = night.results()
        path = night.report(results)
        log.info("Status: %s. Report: %s", results.status, path)
        for warning in catch_up(night.database, night.settings, job.name):
            log.warning(warning)
    return str(path)


def step(job: Job, work: Callable[[Job], str | None], rule: TriggerRule) -> XComArg:
    @task(task_id=work.__name__, doc_md=work.__doc__, trigger_rule=rule)
    def run() -> str | None:
        return work(job)

    return run()


def build(job: Job) -> DAG:
    at = job.issue_time
    description = f"{job.kind.capitalize()} forecast at {at:%H:%M} {job.timezone}"
    # A new job gets the current day's forecast at once, however long ago its issue time was.
    timetable = CronTriggerTimetable(
        f"{at.minute} {at.hour} * * *", timezone=job.timezone, run_immediately=True
    )
    with DAG(
        job.name,
        description=description,
        doc_md=f"{description}. To change it, edit its file in `FORECASTING_HOME/jobs`.",
        schedule=timetable,
        catchup=False,
        max_active_runs=1,
        default_args=_DEFAULTS,
        params={"date": Param(None, _DATE_HELP, type=["null", "string"], format="date")},
        tags={"forecasting", job.kind},
    ) as dag:
        # Nothing that goes wrong before the forecast may keep it from going out.
        early = [step(job, work, TriggerRule.ALL_DONE) for work in (fetch, repair, refit, forecast)]
        scored = step(job, score, TriggerRule.ALL_SUCCESS)
        reported = step(job, report, TriggerRule.ALL_DONE_MIN_ONE_SUCCESS)
        chain(*early, scored, reported)
        chain(early[-1], reported)
    return dag


for found in open_all_jobs(Settings.from_environment())[0].values():
    globals()[f"job {found.name}"] = build(found)
