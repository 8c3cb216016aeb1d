"""What a retracker is given: recorded power, and only such other data as a ground segment has."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.ellipsoid import to_geodetic
from seaglint.simulator.geometry.paths import incidence_rad
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.machinery.batches import Batch
from seaglint.simulator.scattering.mean_power import mean_power_w
from seaglint.simulator.scattering.scene import Scenes


@dataclass(frozen=True)
class Waveforms(Batch):
    """A batch of n recordings. Index it with a slice or an array to get a smaller batch."""

    ddm_w: Array
    """(n, delay, doppler), with the noise floor."""
    _correlator: Correlator
    _scenes: Scenes
    """The a-priori geometry, sea and antenna."""

    @property
    def power_w(self) -> Array:
        """The zero-Doppler waveforms, (n, delay), as a copy."""
        return np.array(self.ddm_w[:, :, self._correlator.zero_column], float, order="C")

    @property
    def delay_m(self) -> Array:
        """The delay axis in metres of path, evenly spaced and the same for all."""
        return self._correlator.delay_m.copy()

    @property
    def doppler_hz(self) -> Array:
        return self._correlator.doppler_hz.copy()

    @property
    def bandwidth_hz(self) -> float:
        return self._correlator.passband.bandwidth_hz

    @property
    def incidence_rad(self) -> Array:
        return incidence_rad(self._scenes.tx.position_m, self._scenes.point_m, self._scenes.rx.position_m)

    @property
    def altitude_m(self) -> Array:
        """Of the receiver, above the a-priori sea."""
        return np.asarray(to_geodetic(self._scenes.rx.position_m)[2] - to_geodetic(self._scenes.point_m)[2])

    @property
    def mss(self) -> Array:
        """The a-priori upwind and crosswind variance of the slopes, (n, 2)."""
        return self._scenes.mss.copy()

    def model(self, specular_delay_m: ArrayLike) -> Array:
        """The a-priori mean waveforms (n, delay) for these specular delays, with no floor and an arbitrary scale."""
        return mean_power_w(self._scenes, self._correlator.narrowed(1), np.asarray(specular_delay_m, float))[:, :, 0]


# For the built-in retrackers. These are no methods, since every public name of Waveforms is promised to users.


def correlator_of(waveforms: Waveforms) -> Correlator:
    return waveforms._correlator


def scenes_of(waveforms: Waveforms) -> Scenes:
    return waveforms._scenes


def narrowed(waveforms: Waveforms, columns: int) -> Waveforms:
    """With only this many Doppler columns, around zero."""
    correlator = waveforms._correlator
    ddm_w = np.array(waveforms.ddm_w[:, :, correlator.central_columns(columns)], float, order="C")
    return Waveforms(ddm_w, correlator.narrowed(columns), waveforms._scenes)
