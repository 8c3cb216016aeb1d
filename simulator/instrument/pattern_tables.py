"""Reads an antenna pattern from a table: a plain CSV file, or the export of CST or HFSS."""

import re
from pathlib import Path

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files.tables import Table, read_table
from seaglint.simulator.constants import Array

OFF_AXIS = ("off_axis", "off_axis_angle", "theta", "off_boresight", "off_nadir")
AZIMUTH = ("azimuth", "phi", "az")
FREQUENCY = ("frequency", "freq")
# The reflection is left-handed, so that gain comes first. Then come the totals, with their losses before without.
GAIN = (
    *("realizedgainlhcp", "gainlhcp", "gain_lhcp", "lhcp_gain", "lhcp", "abs_left", "dirlhcp"),
    *("gain", "realizedgaintotal", "gaintotal", "abs_grlz", "abs_gain", "directivity", "dirtotal", "abs_dir"),
)

# A pattern serves a signal whose frequency is within this share of its own.
_SAME_BAND = 0.03
_SAME_GAIN_DB = 0.011
# Each rewrites a header's cell as NAME[unit].
_REWRITES = (
    (r"dB\d*\(\s*(\w+)\s*\)\s*\[\s*\]", r"\1[dB]"),  # HFSS: dB(GainTotal) []
    (r"(Abs|Phase)\(\s*(\w+)\.?\s*\)\s*\[", r"\1_\2["),  # CST: Abs(Left )[dBi   ]
    (r"\s*\[\s*([^\]\s]*?)\.?\s*\]", r"[\1]"),  # CST: Theta [deg.]
    (r"\[\]", "[linear]"),
)


def read_pattern_table(path: Path, text: str) -> Table:
    lines = text.split("\n")
    for index, line in enumerate(lines[:100]):
        if "[" in line and re.search("theta", line, re.IGNORECASE):
            if re.search(r"Phi\s*=", line):
                raise SeaglintError(f"{path} has a column for each Phi. Export it again with Phi as a column of rows.")
            for pattern, replacement in _REWRITES:
                lines[index] = re.sub(pattern, replacement, lines[index], flags=re.IGNORECASE)
        elif re.fullmatch(r"\s*-{5,}[-\s]*", line):
            lines[index] = ""
    columns = {"off_axis": OFF_AXIS, "azimuth": AZIMUTH, "gain": GAIN}
    try:
        table = read_table(path, columns, {"frequency": FREQUENCY}, "\n".join(lines))
    except SeaglintError as error:
        if "has no column gain" in str(error) and re.search(r"RHCP|Right|V/m|\brE", text[:2000], re.IGNORECASE):
            raise _no_left_hand_gain(path) from None
        raise
    if "v" in table.units["gain"]:
        raise _no_left_hand_gain(path)
    return table


def _no_left_hand_gain(path: Path) -> SeaglintError:
    return SeaglintError(
        f"{path} holds a field's strength or a right-hand gain, but the reflection is left-handed. Export the "
        "left-hand or total gain in dBi."
    )


def table_frequencies_hz(table: Table) -> Array | None:
    if "frequency" not in table.cells:
        return None
    return in_hertz(table.numbers("frequency", 1e-3, 1e12))


def in_hertz(frequencies: Array) -> Array:
    """Radio frequencies in GHz, MHz, kHz and Hz do not overlap, so the unit need not be stated."""
    return np.asarray(frequencies * 1e3 ** np.ceil(np.log10(1e8 / frequencies) / 3))


def nearest_frequency_hz(frequencies_hz: Array, carrier_hz: float) -> float | None:
    nearest_hz = float(frequencies_hz[np.argmin(np.abs(frequencies_hz - carrier_hz))])
    return nearest_hz if abs(nearest_hz / carrier_hz - 1) <= _SAME_BAND else None


def at_frequency(path: Path, frequencies_hz: Array, carrier_hz: float) -> Array:
    """Where the frequency is the signal's."""
    nearest_hz = nearest_frequency_hz(frequencies_hz, carrier_hz)
    if nearest_hz is None:
        listed = ", ".join(f"{frequency_hz / 1e6:g}" for frequency_hz in np.unique(frequencies_hz)[:6])
        raise SeaglintError(
            f"{path} has the pattern at {listed} MHz, but the signal is at {carrier_hz / 1e6:g} MHz. Export it there."
        )
    return np.asarray(frequencies_hz == nearest_hz)


def table_grid(table: Table, carrier_hz: float) -> tuple[Array, Array, Array]:
    """Off-axis angles and azimuths in degrees, and the gain in dBi at each pair."""
    off_axis_deg = table.numbers("off_axis", -180, 360, "deg")
    azimuth_deg = table.numbers("azimuth", -360, 360, "deg")
    if table.units["gain"] == "linear":
        gain_dbi = 10 * np.log10(np.maximum(table.numbers("gain", 0, 1e6), 1e-19))
    else:
        gain_dbi = np.maximum(table.numbers("gain", -400, 60, "dBi"), -190)  # Simulators give nulls as -300 dB.
    frequencies_hz = table_frequencies_hz(table)
    rows = np.arange(len(gain_dbi))
    if frequencies_hz is not None:
        rows = rows[at_frequency(table.path, frequencies_hz, carrier_hz)]

    directions = np.column_stack([off_axis_deg, azimuth_deg])[rows]
    _, first, which = np.unique(directions, axis=0, return_index=True, return_inverse=True)
    for row in rows[np.abs(gain_dbi[rows] - gain_dbi[rows[first]][which]) > _SAME_GAIN_DB][:1]:
        table.refuse(
            row,
            "this direction",
            "has another gain on an earlier line. Keep one port and polarisation, and add a column for frequency.",
        )
    return _as_grid(table.path, *_unfolded(off_axis_deg[rows], azimuth_deg[rows], gain_dbi[rows]))


def _unfolded(off_axis_deg: Array, azimuth_deg: Array, gain_dbi: Array) -> tuple[Array, Array, Array]:
    """A cut through the axis goes on at the opposite azimuth, where its angle is negative or beyond 180°."""
    signed_deg = np.where(off_axis_deg > 180, off_axis_deg - 360, off_axis_deg)
    if np.all(signed_deg >= 0):
        return off_axis_deg, azimuth_deg, gain_dbi
    here = signed_deg >= 0
    opposite = (signed_deg <= 0) | (signed_deg == 180)  # The poles belong to both halves.
    here |= signed_deg == -180
    return (
        np.abs(np.concatenate([signed_deg[here], signed_deg[opposite]])),
        np.round(np.concatenate([azimuth_deg[here], azimuth_deg[opposite] + 180]) % 360, 6),
        np.concatenate([gain_dbi[here], gain_dbi[opposite]]),
    )


def _as_grid(path: Path, off_axis_deg: Array, azimuth_deg: Array, gain_dbi: Array) -> tuple[Array, Array, Array]:
    off_axis_deg, rows = np.unique(off_axis_deg, return_inverse=True)
    azimuth_deg, columns = np.unique(azimuth_deg, return_inverse=True)
    if len(set(zip(rows, columns, strict=True))) != len(off_axis_deg) * len(azimuth_deg):
        raise SeaglintError(f"{path} is not a whole grid. Give a row for every off-axis angle at every azimuth.")
    grid_dbi = np.empty((len(off_axis_deg), len(azimuth_deg)))
    grid_dbi[rows, columns] = gain_dbi
    return off_axis_deg, azimuth_deg, grid_dbi
