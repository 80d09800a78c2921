"""What being wrong costs."""

import numpy as np
import pandas as pd

from forecasting.clock import HOUR
from forecasting.job import Cost


def interval_costs(rows: pd.DataFrame, decision: str, cost: Cost) -> pd.DataFrame:
    """The `under` and `over` cost of each row, had the column `decision` been acted on."""
    shortfall = rows["actual"].to_numpy() - rows[decision].to_numpy()
    volume = rows["seconds"].to_numpy() / HOUR * cost.volume_mw
    return pd.DataFrame(
        {
            "under": volume * cost.under * np.maximum(shortfall, 0),
            "over": volume * cost.over * np.maximum(-shortfall, 0),
        },
        index=rows.index,
    )


def interval_savings(rows: pd.DataFrame, decision: str, cost: Cost) -> "pd.Series[float]":
    """How much less each row's `decision` cost than the same number from the naive model."""
    naive = interval_costs(rows, f"naive_{decision}", cost)
    return (naive - interval_costs(rows, decision, cost)).sum(axis=1)
