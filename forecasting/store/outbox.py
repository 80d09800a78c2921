"""What still has to reach MLflow.

An entry is written in the same transaction as the thing it describes and removed once logged,
so neither an outage nor a crash loses it.
"""

from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, select

from forecasting.store.schema import outbox

Kind = Literal["refit", "night", "scores", "backtest", "trial"]


@dataclass(frozen=True)
class Entry:
    id: int
    kind: Kind
    payload: dict[str, Any]


def add(connection: Connection, job: str, kind: Kind, /, **payload: Any) -> None:
    connection.execute(outbox.insert().values(job=job, kind=kind, payload=payload))


def pending(connection: Connection, job: str) -> list[Entry]:
    query = select(outbox.c.id, outbox.c.kind, outbox.c.payload).where(outbox.c.job == job)
    return [Entry(*row) for row in connection.execute(query.order_by(outbox.c.id))]


def remove(connection: Connection, entry: Entry) -> None:
    connection.execute(outbox.delete().where(outbox.c.id == entry.id))
