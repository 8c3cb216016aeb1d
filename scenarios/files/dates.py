"""Dates as people and spreadsheets spell them. A date with no zone is UTC."""

import calendar
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import cast

_NUMERIC = re.compile(r"(\d{1,2})([/.-])\s?(\d{1,2})\2\s?(\d{4}|\d{2})(?!\d)")
# The libraries skip stray characters in a date, which would turn damage into a wrong time.
_YEAR_FIRST = re.compile(
    r"\d{4}-\d\d?-\d\d?((T| +)\d\d?(:\d\d(:\d\d([.,]\d+)?)?)? *([AaPp][Mm])? *(Z|GMT|[-+]\d\d(:?\d\d)?)?)?"
)
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?=[T ]|$)")
_DEFAULTS = datetime(1904, 1, 1), datetime(1908, 3, 3)


def day_comes_first(texts: Sequence[str]) -> bool | None:
    """What a column of dates shows of its order: a part above 12 is a day, and dots follow the day-first custom."""
    for text in texts:
        if (match := _NUMERIC.match(text)) and (int(match[1]) > 12 or int(match[3]) > 12 or match[2] == "."):
            return int(match[3]) <= 12
    return None


def parse_date(text: str, day_first: bool | None = None) -> datetime:
    """The ValueError's text reads on from the name of the place."""
    text = text.replace("\u202f", " ").strip().removesuffix("UTC").strip()
    text = _with_month_and_day(text)
    if not text.isascii() or (re.match(r"\d{4}-", text) and not _YEAR_FIRST.fullmatch(text)):
        raise _not_a_date(text)
    try:
        moment = datetime.fromisoformat(text) if not text.replace(".", "").isdigit() or len(text) == 8 else None
    except ValueError:
        moment = None
    try:
        moment = moment or _parse_loosely(text, day_first)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except OverflowError:
        raise _not_a_date(text) from None


def _with_month_and_day(text: str) -> str:
    """In place of a day of the year, as in 2007-064T10:34:41."""
    match = _DAY_OF_YEAR.match(text)
    if match is None:
        return text
    year = int(match[1])
    day = int(match[2])
    if not (year > 0 and 1 <= day <= 365 + calendar.isleap(year)):
        raise _not_a_date(text)
    return f"{date(year, 1, 1) + timedelta(day - 1)}{text[match.end() :]}"


def _parse_loosely(text: str, day_first: bool | None) -> datetime:
    from dateutil import parser

    numeric = _NUMERIC.match(text)
    day_first = day_comes_first([text]) if day_first is None else day_first
    if numeric and day_first is None and int(numeric[1]) != int(numeric[3]):
        raise ValueError(f'is "{text}", which could be day first or month first. Write it as 2014-11-09T02:00:00Z.')
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # An unknown zone is only a warning there.
            # A part that is missing comes from the default, so two defaults give it away.
            first, second = (parser.parse(text, default=at, dayfirst=bool(numeric and day_first)) for at in _DEFAULTS)
            if first == second:
                return cast(datetime, first)
    except (ValueError, ArithmeticError, Warning):
        pass
    raise _not_a_date(text)


def _not_a_date(text: str) -> ValueError:
    return ValueError(f'is "{text}", which is not a date. Write it as 2014-11-09T02:00:00Z.')
