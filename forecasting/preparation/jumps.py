"""Finding stretches that a series jumps into: spikes, dropouts and changes of unit.

Weather moves demand smoothly, however far. A fault begins with a step that the series never takes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.clock import DAY, Floats, Ints, Timeline

_REFERENCE_DAYS = 14
_REFERENCE_BLOCKS = 28
# A level this many times the usual one, or that much smaller, is another unit.
_GROSS_RATIO = 5
_STEADY_LOWS = 0.7
# How long a new level must last before it is believed: a modest one, and a gross one.
_MODEST_PATIENCE = 2 * DAY
_GROSS_PATIENCE = 21 * DAY


@dataclass(frozen=True)
class Stretch:
    positions: Ints
    has_other_sign: bool
    """Whether it is at or below zero, in a series that stays well above."""


def stretches(values: Floats, line: Timeline, tolerance: float, is_load: bool) -> list[Stretch]:
    """`tolerance` is how many times a usual day's largest step makes a jump."""
    known = np.flatnonzero(~np.isnan(values))
    if len(np.unique(line.row[known])) < _REFERENCE_DAYS / 2:
        return []
    return list(_Search(values, line, known, tolerance, is_load).run())


class _Search:
    """Works on the known values alone; `_known` holds their positions on the timeline."""

    def __init__(
        self, values: Floats, line: Timeline, known: Ints, tolerance: float, is_load: bool
    ) -> None:
        self._known, self._values, self._is_load = known, values[known], is_load
        self._row, self._slot, self._start = line.row[known], line.slot[known], line.start[known]
        self._steps = np.diff(self._values, prepend=self._values[0])
        self._trusted = np.full((line.days, line.slots), np.nan)
        self._trusted[self._row, self._slot] = self._values
        self._has_trusted = ~np.isnan(self._trusted).all(axis=1)

        # Daily values step furthest at weekends, so their blocks are weeks.
        step, high, low, highest_low = self._usual(self._row // (7 if line.slots == 1 else 1))
        self._limit = tolerance * step
        # Across a gap the series may have gone anywhere in its daily range.
        gaps = np.diff(known, prepend=known[0] - 1)
        allowed = np.minimum(self._limit * gaps, self._limit + 1.5 * (high - low))
        self._is_jump = np.abs(self._steps) > allowed
        # Net load's lows swing with the sun, so for it a value near zero is no surprise.
        is_steady = (low > high / 10) & (low > _STEADY_LOWS * highest_low)
        self._is_positive = is_load and is_steady.mean() > 0.5
        if self._is_positive:
            before = self._values - self._steps
            smaller, larger = np.minimum(before, self._values), np.maximum(before, self._values)
            self._is_jump |= is_steady & (larger > _GROSS_RATIO * smaller) & (larger > low / 2)

    def run(self) -> Iterator[Stretch]:
        reached = 0
        for first in np.flatnonzero(self._is_jump).tolist():
            if first < reached or not (found := self._judge(first)):
                continue
            self._trusted[self._row[found], self._slot[found]] = np.nan
            self._has_trusted = ~np.isnan(self._trusted).all(axis=1)
            reached = found.stop
            has_other_sign = self._is_positive and (self._values[found] <= 0).all()
            yield Stretch(self._known[found], bool(has_other_sign))

    def _usual(self, block: Ints) -> Floats:
        """For each value, quartiles of the blocks before: a large step, a high, and two lows."""
        opens = np.flatnonzero(np.diff(block, prepend=-1))
        parts = np.stack([np.abs(self._steps), self._values, -self._values])
        extremes = np.maximum.reduceat(parts, opens, axis=1)
        # The first blocks have none before them, and take the first ones' instead.
        count = min(_REFERENCE_BLOCKS, len(opens))
        windows = np.sort(sliding_window_view(extremes, count, axis=1))
        step, high, low = windows[..., count * 3 // 4]
        quartiles = np.stack([step, high, -low, -windows[2, :, count // 4]])
        usual = quartiles[:, np.maximum(np.arange(len(opens)) - count, 0)]
        return np.repeat(usual, np.diff(opens, append=len(block)), axis=1)

    def _judge(self, first: int) -> slice | None:
        """The suspect positions that the jump into `first` reveals, if any."""
        low, high = self._envelope(self._row[first])
        values, slot, margin = self._values[first:], self._slot[first:], self._limit[first] / 2
        # Half the lowest usual value is never usual, however large the series' steps are.
        floor = np.maximum(low - margin, low / 2) if self._is_positive else low - margin
        is_above, is_below = values[0] > high[slot[0]] + margin, values[0] < floor[slot[0]]
        if not is_above and not is_below:
            return None
        steps = self._steps[first:]
        is_back = (-steps if is_above else steps) > np.maximum(margin, np.abs(values - steps) / 4)
        is_back &= np.abs(values) < 3 * np.nanmax(np.abs([low, high]))
        if is_back[0]:
            # The step led towards the usual values, so it is the one before it that was odd.
            return None
        ends = np.flatnonzero(is_back | (values >= floor[slot]) & (values <= high[slot] + margin))
        count = int(ends[0]) if len(ends) else len(values)
        seconds = self._start[first + count - 1] - self._start[first]
        sizes = values[:count] if self._is_positive else np.abs(values[:count])
        level = sizes.mean() / max(np.nanmean(np.abs([low, high])), 1e-300)
        is_gross = self._is_load and not 1 / _GROSS_RATIO < level < _GROSS_RATIO
        if is_gross and not len(ends) and seconds > _GROSS_PATIENCE:
            # The unit changed for good, so it is the older values that no longer fit.
            return slice(0, first)
        came_back = len(ends) > 0 and is_back[count] and seconds <= _GROSS_PATIENCE
        is_suspect = is_gross or came_back or seconds < _MODEST_PATIENCE
        return slice(first, first + count) if is_suspect else None

    def _envelope(self, row: int) -> tuple[Floats, Floats]:
        """By slot, the second lowest and second highest trusted value of the two weeks before."""
        rows = np.flatnonzero(self._has_trusted[:row])[-_REFERENCE_DAYS:]
        if len(rows) < _REFERENCE_DAYS / 2:
            rows = np.union1d(np.flatnonzero(self._has_trusted)[:_REFERENCE_DAYS], [row])
        grid = np.sort(self._trusted[rows], axis=0)
        count, slots = (~np.isnan(grid)).sum(axis=0), np.arange(grid.shape[1])
        skipped = (count > 4) * 1
        return grid[skipped, slots], grid[np.maximum(count - 1 - skipped, 0), slots]
