"""`auto` for prices with one piece taken out at a time, on data from before any test period.

Run from the project's root: python -m benchmarks.price_ablation FOLDER_OF_JOB_FILES [PROCESSES]
"""

import sys
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from benchmarks.support import heading, keys_of, row, score_auto
from forecasting.model_settings import DemandSettings, PriceSettings

PERIODS = {
    "epf-de": ("2015-01-05", "2016-01-03"),
    "epf-np": ("2015-12-28", "2016-12-26"),
    "germany-price": ("2024-01-01", "2024-12-31"),
}
EXPERTS = PriceSettings().experts
SETTINGS: dict[str, dict[str, Any]] = {
    "As it is": {},
    **{f"No `{name}`": {"experts": [x for x in EXPERTS if x != name]} for name in EXPERTS},
    "`ridge` alone": {"experts": ["ridge"]},
    "Equal weights": {"blend": "equal"},
    "With Kalman adaptation": {"adaptation": DemandSettings().adaptation},
}


def score(case: tuple[Path, str, str]) -> str:
    jobs, variant, name = case
    keys = keys_of(jobs / f"{name}.toml") | {"auto": SETTINGS[variant]}
    return f"{score_auto(keys, PERIODS[name])['mae']:.3f}"


def main(jobs: Path, processes: int) -> None:
    heading("`auto`", *(f"`{name}`" for name in PERIODS))
    with Pool(processes) as pool:
        scores = pool.imap(score, [(jobs, x, name) for x in SETTINGS for name in PERIODS])
        for variant in SETTINGS:
            row([variant, *(next(scores) for _ in PERIODS)])


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) == 3 else 1)
