"""The `status` of a forecast: which fallbacks it took, and why."""

from collections.abc import Callable, Sequence
from enum import StrEnum

from forecasting.clock import HOUR
from forecasting.preparation.situation import Situation
from forecasting.records import OK


class Rung(StrEnum):
    LATE_DATA = "late-data"
    ESTIMATED_INPUT = "estimated-input"
    WITHOUT_INPUT = "without-input"
    PREVIOUS_FIT = "previous-fit"
    WIDE_BANDS = "wide-bands"
    NAIVE_WEEK = "naive-week"


def fallback(rung: Rung, reason: str) -> str:
    return f"fallback: {rung} ({reason})"


def status(fallbacks: Sequence[str]) -> str:
    return "; ".join(fallbacks) or OK


def data_fallbacks(situation: Situation, reads: Callable[[str], bool]) -> list[str]:
    """What tonight's data lacks, for a model that `reads` inputs of some roles."""
    found = []
    if late := situation.seconds_late:
        found.append(fallback(Rung.LATE_DATA, f"the target is {late / HOUR:g} h behind"))
    for name, count in situation.missing_inputs.items():
        if not reads(situation.job.inputs[name].role):
            continue
        if name in situation.usable_inputs:
            share = f"{count} of {len(situation.delivery.start)} intervals"
            found.append(fallback(Rung.ESTIMATED_INPUT, f"{name} is missing for {share}"))
        else:
            found.append(fallback(Rung.WITHOUT_INPUT, f"{name} has too few recent values"))
    return found
