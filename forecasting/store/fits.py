"""Fitted models. They live in the database, so that any worker can forecast with them."""

from dataclasses import dataclass, fields
from datetime import date

from sqlalchemy import Connection, select

from forecasting.job import Job
from forecasting.store.schema import fits


@dataclass(frozen=True)
class Fit:
    model: str
    issue_day: date
    first_day: date
    last_day: date
    fingerprint: str
    inputs: list[str]
    saved: bytes


_SELECT = select(*(fits.c[field.name] for field in fields(Fit)))


def add(connection: Connection, job: Job, fit: Fit) -> int:
    insert = fits.insert().values(job=job.name, signature=job.signature, **vars(fit))
    return int(connection.execute(insert.returning(fits.c.id)).scalar_one())


def get(connection: Connection, fit_id: int) -> Fit:
    return Fit(*connection.execute(_SELECT.where(fits.c.id == fit_id)).one())


def newest(connection: Connection, job: Job, model: str, day: date) -> Fit | None:
    """The newest fit that existed on `day`. A later one has seen that day's future."""
    query = _SELECT.where(
        fits.c.job == job.name,
        fits.c.signature == job.signature,
        fits.c.model == model,
        fits.c.issue_day <= day,
    ).order_by(fits.c.issue_day.desc(), fits.c.id.desc())
    row = connection.execute(query.limit(1)).first()
    return Fit(*row) if row else None
