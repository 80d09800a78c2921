"""A reversible transform that gives any target a spread of about one."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from forecasting.clock import Floats

# The log suits a series that stays well above zero, where effects are proportional.
_LOWEST_SHARE_FOR_LOG = 0.2


class Shape(IntEnum):
    LINEAR = 0
    LOG = 1
    ASINH = 2


@dataclass(frozen=True)
class Scaling:
    shape: Shape
    centre: float
    spread: float

    @classmethod
    def choose(cls, values: Floats, kind: str) -> "Scaling":
        """Asinh for prices, which spike and go negative; log for demand unless it nears zero."""
        centre = float(np.median(values))
        spread = float(np.median(np.abs(values - centre)) * 1.4826 or values.std() or 1)
        if kind == "price":
            return cls(Shape.ASINH, centre, spread)
        is_positive = centre > 0 and np.quantile(values, 0.001) > _LOWEST_SHARE_FOR_LOG * centre
        return cls(Shape.LOG if is_positive else Shape.LINEAR, centre, spread)

    @classmethod
    def from_array(cls, numbers: Floats) -> "Scaling":
        return cls(Shape(int(numbers[0])), float(numbers[1]), float(numbers[2]))

    def to_array(self) -> Floats:
        return np.array([self.shape, self.centre, self.spread], np.float64)

    def apply(self, values: Floats) -> Floats:
        if self.shape == Shape.LOG:
            ratio = np.maximum(values / self.centre, _LOWEST_SHARE_FOR_LOG / 2)
            return np.log(ratio) * (self.centre / self.spread)
        standard = (values - self.centre) / self.spread
        return np.arcsinh(standard) if self.shape == Shape.ASINH else standard

    def invert(self, scaled: Floats) -> Floats:
        if self.shape == Shape.LOG:
            return self.centre * np.exp(scaled * (self.spread / self.centre))
        standard = np.sinh(scaled) if self.shape == Shape.ASINH else scaled
        return self.centre + self.spread * standard
