"""Frozen suites: seeded waveforms of known delay, in cells that each vary one thing."""

import dataclasses
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seaglint.retrieval.retrackers.fitting import DDM_COLUMNS
from seaglint.retrieval.retrackers.waveforms import Waveforms
from seaglint.scenarios.errors import SeaglintError, suggest
from seaglint.scenarios.files.text import read_text
from seaglint.scenarios.loader import scenario_of
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.correlator import correlators_of
from seaglint.simulator.machinery import draws
from seaglint.simulator.noise.recording import delay_bound_m, record
from seaglint.simulator.scattering.mean_power import mean_power_w
from seaglint.simulator.scattering.scene import laid_out_scenes
from seaglint.simulator.sea.slope_models.katzberg import katzberg_mss

DEFAULT_SUITE = "tds1"
_SUITES = Path(__file__).parent / "suites"
_POSITIONS = 32


@dataclass(frozen=True)
class Trial:
    """A cell's waveforms. The rest is never shown to a retracker."""

    waveforms: Waveforms
    true_delay_m: Array
    height_per_delay: float
    bound_m: float
    """On the height, from the zero-Doppler waveform."""
    map_bound_m: float
    """The same from the columns that ml-ddm reads."""


@dataclass(frozen=True)
class Cell:
    suite: str
    version: int
    name: str
    seed: int
    count: int
    settings: dict[str, Any]
    altitude_km: float
    incidence_deg: float
    wind_mps: float
    snr_db: float
    bandwidth_mhz: float
    speed_mps: float | None = None
    wind_error_mps: float = 0.0
    position: float | None = None

    def trial(self) -> Trial:
        correlator = correlators_of(scenario_of(self.settings | {"receiver.bandwidth": f"{self.bandwidth_mhz} MHz"}))[0]
        incidence_rad = float(np.radians(self.incidence_deg))
        scenes = laid_out_scenes(_POSITIONS, 1e3 * self.altitude_km, incidence_rad, self.speed_mps, self.wind_mps)
        keys = draws.draw_keys(self.seed, f"{self.suite}/{self.name}", np.arange(self.count))
        # Whole bins are drawn too, so that no retracker scores by guessing the window's middle.
        chance = draws.uniforms(keys[:_POSITIONS] + np.uint64(1), 2)
        between = (np.arange(_POSITIONS) + chance[:, 0]) / _POSITIONS if self.position is None else self.position
        delay_m = (np.floor(4 * chance[:, 1]) - 2 + between) * correlator.spacing_m
        floor_w = mean_power_w(scenes, correlator.narrowed(1), delay_m).max() / 10 ** (self.snr_db / 10)
        power_w = record(scenes, correlator, delay_m, floor_w, keys.reshape(_POSITIONS, -1), method="fast").power_w

        per_delay = 1 / (2 * np.cos(incidence_rad))
        each = np.repeat(np.arange(_POSITIONS), self.count // _POSITIONS)
        bound_m, map_bound_m = (
            float(
                per_delay * np.sqrt(np.mean(delay_bound_m(scenes, correlator.narrowed(columns), delay_m, floor_w) ** 2))
            )
            for columns in (1, DDM_COLUMNS)
        )
        apriori = dataclasses.replace(
            scenes, mss=katzberg_mss(np.full(_POSITIONS, self.wind_mps + self.wind_error_mps))
        )
        power_w = power_w.reshape(self.count, *correlator.shape)
        power_w.flags.writeable = False  # Every retracker gets the same data.
        return Trial(
            Waveforms(power_w, correlator, apriori[each]), delay_m[each], -float(per_delay), bound_m, map_bound_m
        )


def load_cells(suites: Sequence[str] | None) -> list[Cell]:
    known = sorted(path.stem for path in _SUITES.glob("*.toml"))
    names = [suites] if isinstance(suites, str) else list(dict.fromkeys(suites or [DEFAULT_SUITE]))
    cells = []
    for name in known if "all" in names else names:
        if name not in known:
            raise SeaglintError(f"{name} is not a suite. {suggest(name, [*known, 'all'])}")
        suite = tomllib.loads(read_text(_SUITES / f"{name}.toml"))
        cells += [
            Cell(
                suite=name,
                version=suite["version"],
                name=label,
                seed=suite["seed"],
                count=suite["waveforms"],
                settings=suite["settings"],
                **suite["nominal"] | changes,
            )
            for label, changes in suite["cells"].items()
        ]
    return cells
