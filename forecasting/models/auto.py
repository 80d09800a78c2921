"""The default model: a ridge regression per clock slot, plus boosted trees on its residuals."""

from dataclasses import asdict, dataclass

import numpy as np
import xgboost

from forecasting.clock import Floats
from forecasting.errors import ModelError
from forecasting.features.lags import LAG_DAYS
from forecasting.features.scaling import Scaling
from forecasting.models import auto_terms, slot_ridge
from forecasting.models.protocol import State
from forecasting.preparation.grid import Grid

_FEWEST_DAYS = 21
# How long the error in the last known value persists through the rest of its day.
_ERROR_HALF_LIFE_HOURS = 4


@dataclass(frozen=True)
class Auto:
    window_days: int = 730
    ridge_penalty: float = 1.0
    trees: int = 150
    tree_depth: int = 5
    learning_rate: float = 0.08

    @property
    def parameters(self) -> dict[str, object]:
        return asdict(self)

    def reads(self, role: str) -> bool:
        return True

    def fit(self, grid: Grid) -> State:
        is_usable = np.all([grid.is_observed, *(x.is_sound for x in grid.inputs.values())], axis=0)
        is_usable[:LAG_DAYS] = False
        if is_usable.sum(axis=0).min() < _FEWEST_DAYS:
            raise ModelError(f"needs {_FEWEST_DAYS + LAG_DAYS} days of history")
        days = np.flatnonzero(is_usable.any(axis=1))
        is_usable = is_usable[days]
        scaling = Scaling.choose(grid.target[grid.is_observed], grid.kind)
        target = scaling.apply(grid.target)
        wanted = np.where(is_usable, target[days], 0)

        state = auto_terms.measure(grid, days)
        terms = auto_terms.Terms(state, grid)
        ridge_terms = terms.for_ridge(target, days)
        coefficients = slot_ridge.fit(ridge_terms, wanted, is_usable * 1.0, self.ridge_penalty)
        ridge = slot_ridge.predict(coefficients, ridge_terms)
        tree_terms = terms.for_trees(target, days, ridge)[is_usable.ravel()]
        trees = self._boost(tree_terms, (wanted - ridge)[is_usable])
        return {**state, "scaling": scaling.to_array(), "ridge": coefficients, "trees": trees}

    def predict(self, state: State, grid: Grid) -> Floats:
        scaling = Scaling.from_array(state["scaling"])
        target = scaling.apply(grid.target)
        terms = auto_terms.Terms(state, grid)
        trees = xgboost.Booster({"nthread": 1}, model_file=bytearray(state["trees"].tobytes()))
        # Day by day, each forecast serving as the next one's lags.
        for day in np.flatnonzero(np.isnan(target).any(axis=1)):
            if day < LAG_DAYS:
                raise ModelError(f"needs {LAG_DAYS} whole days of history")
            days = np.array([day])
            ridge = slot_ridge.predict(state["ridge"], terms.for_ridge(target, days))
            correction = trees.inplace_predict(terms.for_trees(target, days, ridge))
            target[day] = _finish_day(target[day], ridge[0] + correction)
        return np.where(np.isnan(grid.target), scaling.invert(target), grid.target)

    def _boost(self, terms: Floats, residuals: Floats) -> np.ndarray:
        settings = {
            "max_depth": self.tree_depth,
            "learning_rate": self.learning_rate,
            "min_child_weight": 20,
            "subsample": 0.7,
            "colsample_bytree": 0.7,
            "max_bin": 64,
            "base_score": 0,
            "seed": 0,
            # One thread is repeatable, and faster when several jobs share a machine.
            "nthread": 1,
        }
        trees = xgboost.train(settings, xgboost.DMatrix(terms, residuals, nthread=1), self.trees)
        return np.frombuffer(trees.save_raw("ubj"), np.uint8)


def _finish_day(known: Floats, forecast: Floats) -> Floats:
    """Complete a partly known day, starting from where the data left off."""
    count = int((~np.isnan(known)).sum())
    if not count:
        return forecast
    hours_on = np.arange(1, len(known) - count + 1) * 24 / len(known)
    error = (known - forecast)[count - 1] * 0.5 ** (hours_on / _ERROR_HALF_LIFE_HOURS)
    return np.concatenate([known[:count], forecast[count:] + error])


MODEL = Auto()
