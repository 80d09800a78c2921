"""Which source gave each value. Older rows stay empty: their series' key names its one source."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("observations", sa.Column("source", sa.Text))
