"""The error budget: each source switched on alone, on the same samples and random numbers as the total."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seaglint.retrieval.retrackers.registry import Retracker, RetrackerLike
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.loader import load_scenario
from seaglint.scenarios.schema import Scenario
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.correlator import correlators_of
from seaglint.simulator.products.product import Columns
from seaglint.simulator.products.variables import DELAYS
from seaglint.validation.experiment import Moments, processor_for
from seaglint.validation.switches import CALM, SWITCHES, only
from seaglint.validation.trade.ranking import highest
from seaglint.validation.trade.segments import Segments
from seaglint.validation.trade.statistics import Averager, Term
from seaglint.validation.trade.total import Counts, averager_of, counts_of, total_term, total_variants
from seaglint.validation.trade.trials import Variant, run_variants

DEFAULT_SAMPLES = 8192
SOURCES = ("retracker", "bandwidth", "delay_sampling", *SWITCHES, "second_frequency", "wave_height")
NOISES = ("thermal_noise", "speckle")

_ONE_FREQUENCY = {"receiver.second_signal": None, "retrieval.ionosphere": "model"}
_PURE_DELAYS = {"receiver_orbit", "transmitter_orbit", "reported_delay", "hardware_bias", "multipath", *DELAYS}
_MOST_FINE_BINS = 1024


@dataclass(frozen=True)
class Budget:
    scenario: Scenario
    retracker: Retracker
    averager: Averager
    terms: dict[str, list[Term]]
    """For each source that is on, then "interaction" and "total"."""
    rows: list[dict[str, Any]]
    bound_m: float
    noise_m: float
    """The scatter from thermal noise and speckle together, at the first frequency, as the bound is."""
    counts: Counts
    gain_dbi: float

    def row(self, source: str) -> dict[str, Any]:
        return next(row for row in self.rows if row["source"] == source)

    def ranked(self, figure: str) -> list[dict[str, Any]]:
        """The sources that are on, largest first."""
        rows = [row for row in self.rows if row["source"] in self.terms and row["source"] in SOURCES]
        return sorted(rows, key=lambda row: -np.nan_to_num(abs(row[figure])))

    def leaders(self, figure: str) -> list[dict[str, Any]]:
        """The largest source, then those that cannot be told from it."""
        sources = self.ranked(figure)
        # The interaction's interval is wide, so it is named only where it is the largest.
        interaction = self.row("interaction")
        return [interaction] if interaction[figure] > sources[0][figure] else highest(sources, figure)


def error_budget(scenario: Scenario, segments: Segments, retracker: RetrackerLike | None = None) -> Budget:
    chosen = processor_for(scenario, retracker).retracker
    active = active_sources(scenario)
    runs = run_variants(_variants(scenario, segments, chosen, active), "Drawing errors")
    usable = np.isfinite(runs["total"]["error"])
    if not usable.any():
        raise SeaglintError(
            f"Every sample of {scenario.name} fails, fits poorly or is an outlier with {chosen.name}. Check that the "
            "window holds the leading edge and that the signal is strong enough, or raise retrieval.max_anomaly."
        )
    # The fine runs have one sample a segment, which stands for all of it. No real fit has their bins or filter.
    errors_m = {
        name: np.where(usable, run["any_error" if name in ("ideal", "filtered") else "error"], np.nan)
        for name, run in runs.items()
    }
    # A delay also moves the edge between bins, which changes LED's miss. That is the sampling's error, not the delay's.
    for name in _PURE_DELAYS & set(active):
        errors_m[name] -= runs[name]["retracking"] - runs["bare"]["retracking"]
    terms = _terms(errors_m, active, chosen.uses_model)
    total = total_term(runs["total"], runs.get("quiet"))
    terms |= {"interaction": [total, *(-term for own in terms.values() for term in own)], "total": [total]}
    averager = averager_of(runs["total"], segments)
    rows = [
        {"source": name, **averager.row(terms.get(name, [])), **_expectation(scenario, name, runs["total"])}
        for name in (*SOURCES, "interaction", "total")
    ]
    noise_terms = [term for name in (*NOISES, "quantisation") for term in terms.get(name, [])]
    _, noise_m = averager.figures(noise_terms, 0.0)
    return Budget(
        scenario=scenario,
        retracker=chosen,
        averager=averager,
        terms=terms,
        rows=rows,
        bound_m=Moments().add(runs["bound"]["ssh_bound"][usable]).rms,
        noise_m=float(noise_m[0]),
        counts=counts_of(runs["total"], averager),
        gain_dbi=float(np.nanmedian(runs["total"]["gain"])),
    )


def active_sources(scenario: Scenario) -> list[str]:
    def settings(loaded: Scenario) -> dict[str, Any]:
        return loaded.model_dump(include={"receiver", "sea", "errors", "retrieval"})

    switches = SWITCHES | {"wave_height": CALM}
    active = [name for name, off in switches.items() if settings(load_scenario(scenario, off)) != settings(scenario)]
    if "thermal_noise" not in active and "quantisation" in active:
        active.remove("quantisation")
    dual = scenario.retrieval.ionosphere == "dual-frequency" and set(NOISES) & set(active)
    return active + ["second_frequency"] * bool(dual)


def sources_off(scenario: Scenario) -> list[str]:
    """Those that a real instrument has, and that this scenario's figures leave out."""
    active = active_sources(scenario)
    return [name for name in (*SWITCHES, "wave_height") if name not in active]


def _variants(scenario: Scenario, segments: Segments, retracker: Retracker, active: list[str]) -> dict[str, Variant]:
    single = _ONE_FREQUENCY if scenario.retrieval.ionosphere != "none" else {"receiver.second_signal": None}
    overrides = {name: only(name) | single for name in active}
    overrides |= {"bare": only() | single, "calm": only() | single | CALM, "bound": only("quantisation") | single}
    for name, change in {
        "ionosphere": only("ionosphere"),
        "em_bias": only("em_bias", "wind") | single,  # Its model takes the forecast wind.
        "quantisation": only("thermal_noise", "quantisation") | single,
        "second_frequency": only(*NOISES, "quantisation"),
        "wind": only("wind") | single | CALM,
        "wave_height": only("wind") | single,  # So does the a-priori wave height.
    }.items():
        overrides |= {name: change} if name in active else {}
    if "second_frequency" in active:
        overrides["first_frequency"] = only(*NOISES, "quantisation") | single
    variants = {
        name: Variant(load_scenario(scenario, change), segments, retracker, bound=name == "bound")
        for name, change in overrides.items()
    }

    middles = segments.middles()
    fine = overrides["calm"] | _fine_bins(scenario, retracker)
    variants["filtered"] = Variant(load_scenario(scenario, fine), middles, retracker)
    variants["ideal"] = Variant(load_scenario(scenario, fine | {"receiver.filter": "none"}), middles, retracker)
    return total_variants(scenario, segments, retracker) | variants


def _fine_bins(scenario: Scenario, retracker: Retracker) -> dict[str, Any]:
    """Far closer bins around the edge. A fit does not gain from them, and a user's retracker may not take them."""
    if retracker.uses_model or retracker.columns is None:
        return {}
    correlator = correlators_of(scenario)[0]
    reach_m = 2.5 * correlator.signal.longest_chip_m + 100
    first_m, last_m = max(correlator.delay_m[0], -reach_m), min(correlator.delay_m[-1], reach_m)
    spacing_m = min(max((last_m - first_m) / _MOST_FINE_BINS, correlator.spacing_m / 32, 0.1), correlator.spacing_m)
    return {
        "receiver.delay_spacing": f"{spacing_m} m",
        "receiver.delay_bins": int((last_m - first_m) / spacing_m) + 1,
        "receiver.specular_bin": int(-first_m / spacing_m),
        "receiver.window_surface": "mean-surface",
    }


def _terms(errors_m: dict[str, Array], active: list[str], uses_model: bool) -> dict[str, list[Term]]:
    bare_m = errors_m["bare"]
    calm_m = errors_m["calm"]
    sampling_m = calm_m - errors_m["filtered"]
    pattern_m = sampling_m - np.nanmean(sampling_m)

    def dithered_m(name: str) -> Array:
        """The part of the sampling's error that this noise smooths away, which is charged to neither."""
        if uses_model or name not in errors_m:
            return np.asarray(0 * bare_m)
        share = np.nansum(pattern_m * (errors_m[name] - bare_m)) / (np.nansum(pattern_m**2) + 1e-12)
        return np.asarray(np.clip(share, -1, 0) * pattern_m)

    def white(name: str) -> Term:
        return Term(0 * bare_m, errors_m[name] - bare_m - dithered_m(name))

    terms = {
        "retracker": [Term(errors_m["ideal"])],
        "bandwidth": [Term(errors_m["filtered"] - errors_m["ideal"])],
        "delay_sampling": [Term(sampling_m + dithered_m("thermal_noise" if "thermal_noise" in active else "speckle"))],
    }
    # These two only enlarge the noise that is there, so they count as the variance that they add.
    enlarges = {"quantisation": "thermal_noise", "second_frequency": "first_frequency"}
    for name in active:
        if name in enlarges:
            terms[name] = [white(name), -white(enlarges[name])]
        elif name in NOISES:
            terms[name] = [white(name)]
        elif name == "wind":
            terms[name] = [Term(errors_m[name] - calm_m)]
        elif name == "wave_height":
            terms[name] = [Term(errors_m[name] - errors_m.get("wind", calm_m))]
        else:
            terms[name] = [Term(errors_m[name] - bare_m)]
    return terms


def _expectation(scenario: Scenario, source: str, run: Columns) -> dict[str, float]:
    """By linear propagation through the geometry, with no waveform and no retracker."""
    bias_m, std_m = np.nan, np.nan
    treatment = getattr(scenario.retrieval, source) if source in DELAYS else "model"
    if source == "hardware_bias" or (treatment == "none" and f"{source}_delay" in run):
        left_m = scenario.retrieval.hardware_bias_m - scenario.errors.hardware_bias_m
        effect = Moments().add(left_m * run["per_lapse"] if source == "hardware_bias" else run[f"{source}_delay"])
        bias_m, std_m = effect.bias, effect.std
    elif f"{source}_spread" in run:
        bias_m, std_m = 0.0, Moments().add(run[f"{source}_spread"]).rms * (treatment == "model")
    return {"expected_bias_m": bias_m, "expected_std_m": std_m}


def lowest_retracker(scenario: Scenario, segments: Segments) -> str:
    """Of the scenario's own and the likelihood fits, the one with the least total rms."""
    names = [scenario.retrieval.retracker, "ml"] + ["ml-ddm"] * (correlators_of(scenario)[0].shape[1] > 1)
    runs = run_variants({name: Variant(scenario, segments, name) for name in names}, "Trying retrackers")
    return min(runs, key=lambda name: np.nan_to_num(Moments().add(runs[name]["error"]).rms, nan=np.inf))
