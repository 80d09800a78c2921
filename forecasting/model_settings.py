"""The `[auto]` table of a job file. The defaults were chosen on validation data."""

from typing import Literal, get_args

from pydantic import Field

from forecasting.series import Table

ExpertName = Literal["additive", "ridge", "kernel", "trees", "network"]


class AutoSettings(Table):
    experts: tuple[ExpertName, ...] = Field(default=get_args(ExpertName), min_length=1)
    blend: Literal["online", "equal"] = "online"
    adaptation: float = Field(default=0.0005, ge=0, le=1)
    season_days: float = Field(default=40, ge=0, le=366)
    slot_smoothing_hours: float = Field(default=0.5, ge=0, le=24)
    additive_penalty: float = Field(default=0.8, gt=0)
    ridge_penalty: float = Field(default=0.7, gt=0)
    kernel_penalty: float = Field(default=1, gt=0)
    trees: int = Field(default=60, ge=1, le=5000, strict=True)
    tree_depth: int = Field(default=7, ge=1, le=12, strict=True)
    network_units: int = Field(default=64, ge=1, le=1024, strict=True)
    network_penalty: float = Field(default=0.3, gt=0)
