"""Keeps an antenna possible while files and overrides change it."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from seaglint.scenarios.beam import NARROWEST_RAD, Beam
from seaglint.scenarios.sections.instrument import Antenna

_GAIN = "antenna.peak_gain"
_SIDELOBES = "antenna.sidelobe_level"
_WIDTH_KEYS = {"along_rad": "antenna.beamwidth_along", "across_rad": "antenna.beamwidth_across"}
_LOWEST_SIDELOBES_DB = -100.0


def scaled_beam(inherited: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, str]:
    """The inherited widths and sidelobes, scaled to a changed gain so that the antenna's efficiency holds.

    Whatever `changes` states is kept as stated. With both widths stated, the pattern is the user's own.
    """
    stated_in_full = all(changes.get(key) is not None for key in _WIDTH_KEYS.values())
    if _GAIN not in changes or stated_in_full or changes.get("antenna.pattern_file"):
        return {}
    before = _beam_of({**inherited, **default_sidelobes(inherited)})
    after = _beam_of({**inherited, **changes})
    if before is None or after is None or before.peak_gain == after.peak_gain or after.is_even:
        return {}

    free_widths = [name for name, key in _WIDTH_KEYS.items() if key in inherited and key not in changes]
    scaled = {}
    if _SIDELOBES not in changes and (free_widths or _SIDELOBES in inherited):
        after = dataclasses.replace(after, floor=before.with_gain(after.peak_gain).floor)
        scaled[_SIDELOBES] = _decibels(after.floor)
    if free_widths and not before.is_even:
        after = after.widened_to(before.main_lobe_power, free_widths)
        for name in free_widths:
            scaled[_WIDTH_KEYS[name]] = f"{math.degrees(max(getattr(after, name), NARROWEST_RAD)):.6g} deg"
    return scaled


def default_sidelobes(values: Mapping[str, Any]) -> dict[str, str]:
    """Sidelobes that are left out are lowered where the usual level would radiate more than the main lobe leaves."""
    beam = None if _SIDELOBES in values else _beam_of(values)
    if beam is None or beam.mean_gain <= 1 or beam.peak_gain * beam.gaussian_mean >= 1:
        return {}
    return {_SIDELOBES: _decibels((1 / beam.peak_gain - beam.gaussian_mean) / (1 - beam.gaussian_mean))}


def _beam_of(values: Mapping[str, Any]) -> Beam | None:
    """None for a bad value, which the schema then reports."""
    shape = (_GAIN, _SIDELOBES, *_WIDTH_KEYS.values())
    given = {key.removeprefix("antenna."): values[key] for key in shape if values.get(key) is not None}
    try:
        return Beam.of(Antenna.model_validate(given))
    except ValidationError:
        return None


def _decibels(level: float) -> str:
    return f"{max(10 * math.log10(level), _LOWEST_SIDELOBES_DB):.6g} dB"
