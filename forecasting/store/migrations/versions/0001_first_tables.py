"""Create the first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES: dict[str, Any] = {
    "text": sa.Text,
    "int": sa.Integer,
    "time": sa.BigInteger,
    "day": sa.Date,
    "real": sa.Double,
    "json": sa.JSON,
    "bytes": sa.LargeBinary,
}


def _create(table: str, columns: str, key: str, *extras: Any) -> None:
    """Create a table whose required `columns` are written as `name:type`."""
    pairs = (column.split(":") for column in columns.split())
    required = [sa.Column(name, _TYPES[kind], nullable=False) for name, kind in pairs]
    op.create_table(table, *required, *extras, sa.PrimaryKeyConstraint(*key.split()))


def upgrade() -> None:
    _create(
        "series", "id:int key:text", "id", sa.UniqueConstraint("key", name="one_series_per_key")
    )
    _create(
        "observations",
        "series_id:int interval_start:time seconds:int known_at:time basis:text fetched_at:time",
        "id",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), nullable=False),
        sa.Column("value", sa.Double),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"]),
        sa.Index("observations_by_time", "series_id", "interval_start", "known_at"),
    )
    _create(
        "repairs",
        "job:text interval_start:time series:text reason:text detail:text",
        "job interval_start series reason",
        sa.Column("value", sa.Double),
    )
    _create(
        "fits",
        "id:int job:text signature:text model:text issue_day:day first_day:day last_day:day "
        "fingerprint:text inputs:json saved:bytes",
        "id",
        sa.Index("fits_by_day", "job", "signature", "model", "issue_day"),
    )
    _create(
        "track_record",
        "job:text signature:text model:text issue_day:day series:text points:bytes",
        "job signature model issue_day series",
    )
    _create(
        "issues",
        "id:int job:text issue_day:day version:int issued_at:time published_at:time model:text "
        "digest:text",
        "id",
        sa.UniqueConstraint("job", "issue_day", "version", name="one_issue_per_version"),
    )
    _create(
        "forecasts",
        "issue_id:int model:text series:text interval_start:time seconds:int forecast:real "
        "commitment:real q05:real q10:real q25:real q50:real q75:real q90:real q95:real "
        "status:text",
        "issue_id model series interval_start",
        sa.ForeignKeyConstraint(["issue_id"], ["issues.id"]),
    )
    _create(
        "scores",
        "issue_id:int model:text series:text metric:text value:real as_of:time",
        "issue_id model series metric",
        sa.ForeignKeyConstraint(["issue_id"], ["issues.id"]),
    )
    _create("outbox", "id:int job:text kind:text payload:json", "id")
