"""Reading one tidy CSV file: a header, ISO 8601 stamps and numbers with a decimal point."""

import codecs
import csv
import io
import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.errors import EmptyDataError, ParserError, ParserWarning

from forecasting.clock import Floats
from forecasting.errors import DataFileError, did_you_mean

_ISO_DATE = r"\d{4}[-/]\d\d[-/]\d\d(?:$|[T ])"
_OFFSET = r"[T ].*(?:Z|[+-]\d\d(?::?\d\d)?)$"
_MISSING = ["", "na", "n/a", "nan", "null", "none", "#n/a", "-"]
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class CsvTable:
    path: Path
    cells: pd.DataFrame
    """Text, indexed by line number."""
    stamps: pd.DatetimeIndex
    """In UTC, or naive where the file gives no offsets."""

    def numbers(self, column: str) -> Floats:
        """A column's values, with NaN for blanks."""
        names = list(self.cells.columns)
        if column not in names:
            raise DataFileError(f"{self.path}: no column {column!r}; {did_you_mean(column, names)}")
        if names.count(column) > 1:
            raise DataFileError(f"{self.path}: two columns are named {column!r}")
        text = self.cells[column]
        is_blank = text.str.lower().isin(_MISSING)
        try:
            values = text.mask(is_blank, "nan").astype("float64[pyarrow]")
        except ValueError:
            values = pd.to_numeric(text, errors="coerce")
        numbers = np.asarray(values.to_numpy(np.float64, na_value=np.nan), np.float64)
        _reject_first(self.path, text[~np.isfinite(numbers) & ~is_blank], "is not a number")
        return numbers


@lru_cache(maxsize=1)
def parse(path: Path, body: bytes) -> CsvTable:
    """Parse a file's bytes. Cached, since a job often reads several columns of one file."""
    cells = _cells(path, _decode(path, body))
    return CsvTable(path, cells, _stamps(path, _time_column(path, cells)))


def _decode(path: Path, body: bytes) -> str:
    is_utf16 = body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = body.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = body.count(b"\n", 0, error.start) + 1
        raise DataFileError(f"{path}, line {line}: not UTF-8 text; save it as UTF-8 CSV") from None
    if "\0" in text:
        raise DataFileError(f"{path}: not a text file; save it as UTF-8 CSV")
    return text


def _cells(path: Path, text: str) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="error", category=ParserWarning):
            table = pd.read_csv(
                io.StringIO(text), header=None, dtype=str, na_filter=False, skip_blank_lines=False
            )
    except EmptyDataError:
        raise DataFileError(f"{path}: the first line is empty; it must name the columns") from None
    except (ParserError, ParserWarning, csv.Error) as error:
        cause = str(error).removeprefix("Error tokenizing data. C error: ")
        raise DataFileError(f"{path}: not comma-separated with one header line: {cause}") from None
    table = table.fillna("").apply(lambda column: column.str.strip())
    if table.shape[1] < 2:
        raise DataFileError(f"{path}: needs a time and a value column, separated by commas")
    cells = table.iloc[1:].set_axis(list(table.iloc[0]), axis=1).set_axis(table.index[1:] + 1)
    filled: pd.DataFrame = cells[(cells != "").any(axis=1)]
    if filled.empty:
        raise DataFileError(f"{path}: no rows below the header")
    return filled


def _time_column(path: Path, cells: pd.DataFrame) -> "pd.Series[str]":
    """The first column of stamps, preferring one with offsets, then one with times of day."""
    columns = [cells.iloc[:, index] for index in range(cells.shape[1])]
    dated = [text for text in columns if text.head(_SAMPLE_ROWS).str.match(_ISO_DATE).any()]
    if not dated:
        raise DataFileError(
            f"{path}: no column of ISO 8601 times such as 2024-01-31T13:30Z; "
            f"line {cells.index[0]} begins {cells.iloc[0, 0]!r:.40}"
        )

    def precision(text: "pd.Series[str]") -> tuple[bool, bool]:
        sample = text.head(_SAMPLE_ROWS)
        return bool(sample.str.contains(_OFFSET).any()), bool(sample.str.contains(":").any())

    return max(dated, key=precision)


def _stamps(path: Path, text: "pd.Series[str]") -> pd.DatetimeIndex:
    stamps = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce", cache=False)
    is_bad = ~stamps.dt.year.between(1971, 2200) | ~text.str.match(_ISO_DATE)
    _reject_first(path, text[is_bad], "is not an ISO 8601 time between 1971 and 2200")
    has_offset = text.str.contains(_OFFSET)
    is_odd = has_offset != has_offset.iloc[0]
    _reject_first(path, text[is_odd], "mixes stamps with and without a UTC offset")
    index = pd.DatetimeIndex(stamps)
    return index if has_offset.iloc[0] else index.tz_localize(None)


def _reject_first(path: Path, bad: "pd.Series[str]", problem: str) -> None:
    if len(bad):
        cell = f"{bad.iloc[0]!r:.40} in column {bad.name!r}"
        raise DataFileError(f"{path}, line {bad.index[0]}: {cell} {problem}")
