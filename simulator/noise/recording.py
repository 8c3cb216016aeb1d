"""The power that a receiver records: the mean signal and the noise floor, with speckle and thermal noise."""

from dataclasses import dataclass

import numpy as np

from seaglint.simulator.compiled import kernel
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.noise.fast import draw_from_covariance
from seaglint.simulator.noise.looks import draw_look_by_look
from seaglint.simulator.noise.spectrum import edge_spread_cycles
from seaglint.simulator.scattering.mean_power import mean_power_w
from seaglint.simulator.scattering.scene import Scenes, localise

# With fewer independent looks than this, their average is too far from Gaussian to be drawn from its covariance.
FEW_LOOKS = 30


@dataclass(frozen=True)
class Recording:
    signal_w: Array
    """The mean, with no floor: (sample, delay, doppler)."""
    power_w: Array
    """With the floor and the noise: the shape of the keys, then delay and Doppler."""


def record(
    scenes: Scenes,
    correlator: Correlator,
    specular_delay_m: Array | float,
    floor_w: Array | float,
    keys: Array,
    thermal: bool = True,
    speckle: bool = True,
    method: str = "auto",
) -> Recording:
    """Keys of shape (sample, draw) give several independent recordings of each scene."""
    count = len(scenes)
    shift_m, floors_w = np.zeros(count) + specular_delay_m, np.zeros(count) + floor_w
    by_draw = keys.reshape(count, -1)
    power_w = np.empty((*by_draw.shape, *correlator.shape))
    if thermal or speckle:
        local = localise(scenes, correlator)
        signal_w = np.empty((count, *correlator.shape))
        few = np.full(count, method == "looks")
        if method == "auto":
            few = correlator.looks * _independent_share(local, correlator.response.width_m) < FEW_LOOKS
        for rows, draw in ((few, draw_look_by_look), (~few, draw_from_covariance)):
            if rows.any():
                chosen = shift_m[rows], floors_w[rows], by_draw[rows]
                signal_w[rows], power_w[rows] = draw(local[rows], correlator, *chosen, thermal, speckle)
    else:
        signal_w = mean_power_w(scenes, correlator, shift_m)
        power_w[:] = (signal_w + floors_w[:, None, None])[:, None]
    return Recording(signal_w, power_w.reshape(*keys.shape, *correlator.shape))


@kernel
def _independent_share(scenes: Array, width_m: float) -> Array:
    """Roughly, the share of looks that are independent on the leading edge."""
    shares = np.empty(len(scenes))
    for row in range(len(scenes)):
        shares[row] = min(1.0, 2 * edge_spread_cycles(scenes[row], width_m))
    return shares
