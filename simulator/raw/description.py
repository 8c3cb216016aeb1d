"""Writes what goes beside raw samples: all that a ground segment knows of the flight, and the truth."""

import dataclasses
from pathlib import Path

import numpy as np

from seaglint.scenarios.loader import load_scenario
from seaglint.simulator import timescale
from seaglint.simulator.chain.knowledge import gather_knowledge
from seaglint.simulator.chain.observe import ancillary_columns
from seaglint.simulator.chain.truth import find_truth
from seaglint.simulator.machinery.compiled import slices
from seaglint.simulator.products.product import cast
from seaglint.simulator.products.simulated import l1_product, truth_product
from seaglint.simulator.products.variables import L1_VARIABLES, TRUTH_VARIABLES
from seaglint.simulator.raw.synthesis import Synthesiser


def write_description(synthesiser: Synthesiser, folder: Path) -> None:
    scenario, plan, raw = synthesiser.scenario, synthesiser.plan, synthesiser.raw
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
    half_s = scenario.receiver.integration_s / 2
    with product.writer(folder / "raw.nc") as describe, truth_product(scenario).writer(folder / "truth.nc") as reveal:
        for rows in slices(len(plan), 4096):
            samples = plan.samples(rows)
            known = gather_knowledge(scenario, samples)
            l1, truth, _ = ancillary_columns(scenario, known, find_truth(scenario, samples, known))
            before_m, after_m = (
                gather_knowledge(
                    scenario, plan.locate(dataclasses.replace(samples.seen, time_s=samples.seen.time_s + step_s), rows)
                ).predicted.lapse_m
                for step_s in (-half_s, half_s)
            )
            describe(cast(l1 | {"window_rate": (after_m - before_m) / (2 * half_s)}, L1_VARIABLES))
            reveal(cast(truth, TRUTH_VARIABLES))
