"""What the errors of the receiver's and the transmitters' orbits share."""

from dataclasses import dataclass

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import from_axes, in_axes, norm


@dataclass(frozen=True)
class OrbitAccuracy:
    axes: Array
    """Radial, along-track and cross-track, (sample, axis, xyz)."""
    rms_m: Array | float
    """In three dimensions."""
    weights: tuple[float, float, float]
    """The relative rms along each axis."""

    @property
    def sigmas_m(self) -> Array:
        return np.asarray(np.reshape(self.rms_m, (-1, 1)) * self.weights / np.linalg.norm(self.weights))

    def displaced(self, states: States, unit_errors: Array) -> States:
        """By unit Gaussian errors (sample, axis). The velocity is reported truly."""
        return States(states.position_m + from_axes(self.axes, self.sigmas_m * unit_errors), states.velocity_mps)

    def lapse_spread_m(self, lapse_gradient: Array) -> Array:
        """By linear propagation, given the lapse's gradient with respect to this position."""
        return norm(in_axes(self.axes, lapse_gradient) * self.sigmas_m)
