"""The network expert: a small net in place of part of the additive structure.

One net serves all slots, so it can learn how time of day, calendar and weather act together.
"""

import numpy as np

from forecasting.clock import Floats, Ints
from forecasting.features.smoothing import earlier_mean
from forecasting.features.terms import Terms, earlier
from forecasting.models.auto import persistence
from forecasting.models.auto.additive import Additive
from forecasting.models.auto.frame import Frame
from forecasting.models.auto.lesson import Forecaster, Lesson
from forecasting.models.protocol import State

_ADDITIVE_SHARE = 0.7
_LEVEL_HALF_LIFE_DAYS = 6
_DAILY_HARMONICS = 3
_EPOCHS = 10
_BATCHES_PER_EPOCH = 32


def fit(lesson: Lesson, base: Additive) -> State:
    frame, days = lesson.frame, lesson.days
    terms = _terms(frame)
    wanted = lesson.target - _ADDITIVE_SHARE * base.structure
    steady = wanted - _drift(lesson.target - base.structure, frame)
    weights = _train(terms[days][lesson.sample], steady[days][lesson.sample], lesson)
    return {**weights, "persistence": persistence.fit(lesson, wanted - _apply(weights, terms))}


def prepare(state: State, frame: Frame, base: Additive) -> Forecaster:
    structure = _ADDITIVE_SHARE * base.structure + _apply(state, _terms(frame))

    def forecast(target: Floats, days: Ints) -> Floats:
        misses = persistence.misses(frame, target - structure)
        return structure[days] + persistence.predict(state["persistence"], frame, misses, days)

    return forecast


def _terms(frame: Frame) -> Terms:
    angles = 2 * np.pi * frame.time_of_day[:1, :, None] * np.arange(1, _DAILY_HARMONICS + 1)
    waves = np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)
    parts = [np.broadcast_to(waves, (len(frame.days), *waves.shape[1:])), frame.time_of_day]
    parts += [frame.weekdays, frame.is_off, earlier(frame.is_off, 1), frame.season, frame.breaks]
    return frame.stack([*parts, frame.grid.is_summer_time, *frame.conditions], frame.days)


def _drift(missed: Floats, frame: Frame) -> Floats:
    """The slow level around each training day, which the net must not learn by heart."""
    before = earlier_mean(missed, frame.is_known, _LEVEL_HALF_LIFE_DAYS)
    after = earlier_mean(missed[::-1], frame.is_known[::-1], _LEVEL_HALF_LIFE_DAYS)[::-1]
    return (before + after) / 2


def _train(rows: Terms, wanted: Floats, lesson: Lesson) -> State:
    """The mean of the later epochs' weights, which is steadier than the last epoch's."""
    # Only fitting needs scikit-learn, which is slow to import.
    from sklearn.neural_network import MLPRegressor

    centre, level, spread = rows.mean(axis=0), wanted.mean(), wanted.std() or 1
    batch = max(len(rows) // _BATCHES_PER_EPOCH, 1)
    net = MLPRegressor(
        hidden_layer_sizes=(lesson.settings.network_units,),
        # scikit-learn divides this by the batch size, so more rows still mean a weaker penalty.
        alpha=lesson.settings.network_penalty * (batch / 128) ** 0.5,
        batch_size=batch,
        learning_rate_init=0.01,
        shuffle=False,
        random_state=0,
    )
    given, answers = rows - centre, ((wanted - level) / spread).astype(np.float32)
    epochs, random = [], np.random.default_rng(0)
    for _ in range(_EPOCHS):
        # Shuffling the rows once an epoch is quicker than letting each batch pick its own.
        order = random.permutation(len(rows))[: batch * _BATCHES_PER_EPOCH]
        net.partial_fit(given[order], answers[order])
        epochs.append([layer.copy() for layer in (*net.coefs_, *net.intercepts_)])
    hidden, output, hidden_bias, output_bias = (
        np.mean(layer, axis=0) for layer in zip(*epochs[_EPOCHS // 2 :], strict=True)
    )
    return {
        "hidden": hidden,
        "hidden_bias": hidden_bias - centre @ hidden,
        "output": (output[:, 0] * spread).astype(np.float32),
        "output_bias": output_bias * spread + level,
    }


def _apply(weights: State, terms: Terms) -> Floats:
    units = np.maximum(terms @ weights["hidden"] + weights["hidden_bias"], 0)
    found: Floats = (units @ weights["output"]).astype(np.float64) + weights["output_bias"]
    return found
