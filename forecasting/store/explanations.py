"""Why each published forecast was as it was."""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from forecasting.records import Explanation
from forecasting.store.forecasts import Issue
from forecasting.store.schema import explanations, issues


def add(connection: Connection, issue_id: int, found: Sequence[Explanation]) -> None:
    for each in found:
        values = {"model": each.model, "weights": each.weights, "effects": each.effects}
        connection.execute(explanations.insert().values(issue_id=issue_id, **values))


def load(connection: Connection, wanted: Sequence[Issue]) -> list[Explanation]:
    table = explanations.c
    query = (
        select(issues.c.issued_at, table.model, table.weights, table.effects)
        .join_from(explanations, issues)
        .where(table.issue_id.in_([issue.id for issue in wanted]))
        .order_by(issues.c.issued_at, table.model)
    )
    return [Explanation(*row) for row in connection.execute(query)]
