"""Comparisons of rows of figures that hold only as far as their 95 % intervals do."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

Row = TypeVar("Row", bound=Mapping[str, Any])


def interval_m(row: Mapping[str, Any], figure: str) -> tuple[float, float]:
    """Of a figure such as "rms_100km_m"."""
    name = figure.removesuffix("_m")
    return row[f"{name}_low_m"], row[f"{name}_high_m"]


def margin_m(row: Mapping[str, Any], figure: str) -> float:
    low_m, high_m = interval_m(row, figure)
    return (high_m - low_m) / 2


def is_clearly_below(row: Mapping[str, Any], other: Mapping[str, Any], figure: str) -> bool:
    return interval_m(row, figure)[1] < interval_m(other, figure)[0]


def has_clearly_fewer_samples(row: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return bool(row["samples_per_day_high"] < other["samples_per_day_low"])


def widest(rows: Sequence[Row]) -> list[Row]:
    """The rows with the most samples a day, or as good as."""
    most = max(rows, key=lambda row: row["samples_per_day"])
    return [row for row in rows if not has_clearly_fewer_samples(row, most)]


def lowest(rows: Sequence[Row], figure: str) -> list[Row]:
    """The row with the lowest figure, then those that cannot be told from it."""
    ranked = sorted((row for row in rows if math.isfinite(row[figure])), key=lambda row: row[figure])
    return [row for row in ranked if not is_clearly_below(ranked[0], row, figure)]


def highest(rows: Sequence[Row], figure: str) -> list[Row]:
    """The row with the highest figure, then those that cannot be told from it."""
    ranked = sorted((row for row in rows if math.isfinite(row[figure])), key=lambda row: -row[figure])
    return [row for row in ranked if not is_clearly_below(row, ranked[0], figure)]


def is_unbeaten(row: Mapping[str, Any], rows: Sequence[Mapping[str, Any]], figure: str) -> bool:
    """No other design is clearly better in error or in coverage while being no worse in the other."""

    def is_beaten_by(other: Mapping[str, Any]) -> bool:
        if has_clearly_fewer_samples(row, other):
            return bool(other[figure] <= row[figure])
        return not has_clearly_fewer_samples(other, row) and is_clearly_below(other, row, figure)

    return math.isfinite(row[figure]) and not any(map(is_beaten_by, rows))
