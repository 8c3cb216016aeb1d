"""The simulation from top to bottom: from samples' orbits to what is recorded of them, and the truth behind it."""

from dataclasses import dataclass

from seaglint.scenarios.schema import Scenario
from seaglint.simulator.chain.columns import l1_columns, truth_columns
from seaglint.simulator.chain.knowledge import gather_knowledge
from seaglint.simulator.chain.reception import Reception, receive
from seaglint.simulator.chain.truth import find_truth
from seaglint.simulator.constants import Array
from seaglint.simulator.products.product import Columns
from seaglint.simulator.survey.samples import Samples


@dataclass(frozen=True)
class Observation:
    l1: Columns
    truth: Columns
    reception: Reception
    spreads_m: dict[str, Array]
    """The standard deviation of the lapse that each error source's stated accuracy implies."""


def observe(scenario: Scenario, samples: Samples, bound: bool = False) -> Observation:
    """With `bound`, truth gains the Cramér-Rao bound from all the recorded bins."""
    knowledge = gather_knowledge(scenario, samples)
    truth = find_truth(scenario, samples, knowledge)
    reception = receive(truth, bound=bound)
    return Observation(
        l1=l1_columns(truth, reception),
        truth=truth_columns(truth, reception),
        reception=reception,
        spreads_m={name: effect.spread_m for name, effect in truth.effects.items() if effect.spread_m is not None},
    )
