"""Writes what goes beside raw samples: all that a ground segment knows of the flight, and the truth."""

import dataclasses
from pathlib import Path

import numpy as np

from seaglint.scenarios.loader import load_scenario
from seaglint.scenarios.schema import Scenario
from seaglint.simulator import timescale
from seaglint.simulator.chain.columns import l1_columns, truth_columns
from seaglint.simulator.chain.knowledge import gather_knowledge
from seaglint.simulator.chain.products import l1_product, truth_product
from seaglint.simulator.chain.truth import find_truth
from seaglint.simulator.constants import Array
from seaglint.simulator.machinery.compiled import slices
from seaglint.simulator.raw.synthesis import Synthesiser
from seaglint.simulator.survey.samples import Plan


def write_description(synthesiser: Synthesiser, folder: Path) -> None:
    scenario = synthesiser.scenario
    plan = synthesiser.plan
    raw = synthesiser.raw
    # What the software receiver makes, whatever the fast mode was set to.
    received = {"receiver.code_sidelobes": True, "receiver.direct_waveforms": True, "receiver.output": "waveform"}
    product = l1_product(load_scenario(scenario, received))
    more = {
        "sampling_rate_hz": raw.rate_hz,
        "bits": np.int32(raw.bits),
        "sigma_root_watts": np.array(raw.sigmas),
        "raw_bytes": raw.size,
        "first_sample_utc": str(timescale.utc_from_gps(synthesiser.first_s)),
    }
    product = dataclasses.replace(
        product, kind="raw", title="Description of simulated front-end samples", more={**product.more, **more}
    )
    with product.writer(folder / "raw.nc") as describe, truth_product(scenario).writer(folder / "truth.nc") as reveal:
        for rows in slices(len(plan), 4096):
            samples = plan.samples(rows)
            truth = find_truth(scenario, samples, gather_knowledge(scenario, samples))
            describe(l1_columns(truth) | {"window_rate": _window_rate_mps(scenario, plan, rows)})
            reveal(truth_columns(truth))


def _window_rate_mps(scenario: Scenario, plan: Plan, rows: slice) -> Array:
    """The change of the predicted lapse across each integration."""
    sightings = plan.sightings[rows]
    half_s = scenario.receiver.integration_s / 2

    def predicted_lapse_m(step_s: float) -> Array:
        moved = dataclasses.replace(sightings, time_s=sightings.time_s + step_s)
        return gather_knowledge(scenario, plan.locate(moved, rows)).predicted.lapse_m

    return np.asarray((predicted_lapse_m(half_s) - predicted_lapse_m(-half_s)) / (2 * half_s))
