"""Reading the dates that a user passes, and turning them into days."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.types import Date, Dates, listed

DAY = pd.Timedelta(days=1)
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_YEAR_LAST = re.compile(r"\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)( \d\d?:\d\d(:\d\d)?)?")


def to_date(value: Date, name: str = "date") -> pd.Timestamp:
    """Read one date, without its time of day. A spelling such as 01/02/2020 is refused."""
    return _timestamp(value, name).normalize()


def to_dates(values: Date | Dates, name: str = "each date") -> pd.DatetimeIndex:
    """Read one date or several, by their local clock. Numbers and ambiguous text are refused."""
    if isinstance(values, pd.DatetimeIndex) and not values.tz:
        return values
    is_array = isinstance(values, pd.Index | pd.Series | np.ndarray)
    if is_array and pd.api.types.is_datetime64_any_dtype(values):
        return pd.DatetimeIndex(values).tz_localize(None)
    items = listed(values)
    for item in items:
        if not isinstance(item, str | datetime.date | np.datetime64 | pd.Period):
            raise _refusal(item, name)
    dates = _all_at_once(items) or [_timestamp(item, name) for item in items]
    return pd.DatetimeIndex(dates, name=getattr(values, "name", None))


def days_since(origin: Date, dates: Date | Dates) -> np.ndarray:
    """Count the days from `origin` to each of the dates."""
    start = _timestamp(origin, "the origin").to_datetime64()
    return (to_dates(dates).values - start) / np.timedelta64(1, "D")


def _timestamp(value: object, name: str) -> pd.Timestamp:
    """Read a date object, text in ISO form, or text with the month's name and a full year."""
    text = "" if isinstance(value, pd.Timestamp) else str(value).strip()
    try:
        if isinstance(value, pd.Timestamp):
            date = value
        elif isinstance(value, pd.Period):
            date = value.end_time.normalize()  # a total is reached at the end of its period
        elif _MONTH_NAME.search(text) and re.search(r"\d{4}", text):
            date = pd.Timestamp(text)
        else:
            date = pd.to_datetime(text, format="ISO8601")
    except ValueError:
        raise _refusal(value, name) from None
    if pd.isna(date):
        raise _refusal(value, name)
    return date.tz_localize(None) if date.tz else date


def _all_at_once(items: list[object]) -> list[pd.Timestamp]:
    """Read texts in ISO form, or such as 25/03/2021 if together they allow only one reading."""
    texts = [item.strip() for item in items if isinstance(item, str)]
    if len(texts) < len(items):
        return []
    forms = ["ISO8601"]
    if all(map(_YEAR_LAST.fullmatch, texts)):
        texts = [re.sub("[-.]", "/", text.partition(" ")[0]) for text in texts]
        forms = ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"]
    readings = set()
    for form in forms:
        with suppress(ValueError):
            dates = pd.to_datetime(texts, format=form).tz_localize(None)
            if not dates.hasnans:
                readings.add(tuple(dates))
    return list(readings.pop()) if len(readings) == 1 else []


def _refusal(value: object, name: str) -> InputError:
    """Make the error for something that is not clearly a date."""
    return InputError(f"{name} must be a date such as 2020-03-27, not {str(value)!r}")
