"""Distributions as the `[draws]` table spells them: "uniform(2 m/s, 20 m/s)", or a list of values."""

import re
from dataclasses import dataclass
from typing import Any

from seaglint.scenarios.errors import suggest

_CALL = re.compile(r"\s*([\w-]+)\s*\(([^,]+),([^,]+)\)\s*")
_FORMS = ("uniform", "log-uniform", "normal", "weibull")


@dataclass(frozen=True)
class Distribution:
    """uniform(low, high), log-uniform(low, high), normal(mean, deviation), weibull(shape, scale), or listed values."""

    form: str
    arguments: tuple[Any, ...]
    """Spelt as the setting's own values are."""


def parse_distribution(value: object) -> Distribution:
    if isinstance(value, list | tuple) and value:
        return Distribution("listed", tuple(value))
    match = _CALL.fullmatch(str(value))
    if match is None:
        raise ValueError(f'is "{value}", which is not a distribution. Write "uniform(2 m/s, 20 m/s)", or list values.')
    form = match[1].lower().replace("_", "-").replace("loguniform", "log-uniform")
    if form not in _FORMS:
        raise ValueError(f'has the unknown distribution "{match[1]}". {suggest(form, _FORMS)}')
    return Distribution(form, (match[2].strip(), match[3].strip()))
