"""What the delays share that the ground segment corrects with a model."""

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.error_sources.source import Effect, Situation
from seaglint.simulator.products.product import Variable


def modelled_delay(name: str, *, true_m: Array, modelled_m: Array, spread_m: Array) -> Effect:
    """L1 gets the model's value, which the key `retrieval.NAME` applies. Truth gets the delay and the model's miss."""
    return Effect(
        path_delay_m=true_m,
        spread_m=spread_m,
        l1={f"{name}_correction": modelled_m},
        truth={f"{name}_delay": true_m, f"{name}_model_error": modelled_m - true_m},
    )


def modelled_delay_variables(name: str, cause: str) -> dict[str, Variable]:
    return {
        f"{name}_delay": Variable("m", f"lapse added by {cause}"),
        f"{name}_model_error": Variable("m", f"modelled less true lapse from {cause}"),
    }


def lapse_per_height(situation: Situation) -> Array:
    """Raising the reflecting surface shortens the lapse."""
    return np.asarray(-2 * np.cos(situation.reflection.incidence_rad))
