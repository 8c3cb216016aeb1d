import csv
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import seaglint as sg
from support import cli

SUITE = {"suites": ["cygnss"]}


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    path = tmp_path_factory.mktemp("score") / "baseline.json"
    sg.score("led", save_baseline=path, **SUITE)
    return path


@pytest.mark.parametrize("shift_m", [1, -1])
def test_a_baseline_catches_a_shift_of_a_metre_and_names_the_cell(baseline, shift_m):
    Path("shifted.py").write_text(
        f"import seaglint as sg\n\ndef led(waveforms):\n    return sg.retrack(waveforms) + {shift_m}\n"
    )
    printed = cli("score", "shifted.py:led", "--suite", "cygnss", "--baseline", baseline)
    assert printed.code == 1
    assert 'suite cygnss, cell "SNR 10 dB": the height bias moved' in printed.out


def test_the_unchanged_retracker_passes_and_its_table_has_intervals(baseline):
    assert cli("score", "led", "--suite", "cygnss", "--baseline", baseline, "--out", "score").code == 0
    rows = list(csv.DictReader(Path("score/scores.csv").read_text().splitlines()))
    for name in ("bias_m", "std_m", "robust_std_m", "bound_ratio", "outlier_rate", "failure_rate", "time_us"):
        assert all(float(row[f"{name}_low"]) <= float(row[name]) <= float(row[f"{name}_high"]) for row in rows)


def test_the_pytest_helper_catches_added_noise_and_failures(baseline):
    sg.assert_no_regression("led", baseline, **SUITE)

    def worse(waveforms):
        delay_m = sg.retrack(waveforms) + 5 * np.sin(1e22 * waveforms.power_w[:, 0])
        return np.where(np.arange(len(waveforms)) % 16 == 0, np.nan, delay_m)

    with pytest.raises(AssertionError, match=r"(?s)failures rose from 0 to 32.*scatter rose"):
        sg.assert_no_regression(worse, baseline, **SUITE)


def test_a_retracker_that_raises_is_counted_and_one_of_the_wrong_shape_is_explained():
    def broken(_):
        raise RuntimeError("no edge")

    result = sg.score(broken, "score", **SUITE)
    assert {row["failure_rate"] for row in result.summary["rows"]} == {1.0}
    assert "raising RuntimeError: no edge" in result.conclusions[-1]
    with pytest.raises(sg.SeaglintError, match=r"returned shape \(128, 17\) for 128 waveforms"):
        sg.score(lambda waveforms: waveforms.power_w, **SUITE)


def test_a_baseline_of_other_suites_or_a_damaged_one_is_refused(baseline):
    Path("cut.json").write_text(baseline.read_text()[:999])
    for path, message in ((baseline, "has no score of led on geros"), ("cut.json", "not a whole baseline")):
        with pytest.raises(sg.SeaglintError, match=message):
            sg.score("led", baseline=path, suites=["geros"])


def test_on_the_eddy_suite_the_fit_is_honest_and_a_wrong_wind_biases_it():
    rows = {row["cell"]: row for row in sg.score("model-fit", suites=["eddy"]).summary["rows"]}
    assert rows["nominal"]["std_m"] == approx(rows["nominal"]["stated_uncertainty_m"], rel=0.15)
    assert rows["a-priori wind -3 m/s"]["bias_m_high"] < 0 < rows["a-priori wind +3 m/s"]["bias_m_low"]


@pytest.mark.parametrize("body", ["raise OSError('no weights')", "return waveforms.power_w[:, 0] * float('nan')"])
def test_a_retracker_that_fails_on_every_waveform_does_not_pass_and_saves_no_baseline(baseline, body):
    Path("dead.py").write_text(f"def dead(waveforms):\n    {body}\n")
    printed = cli("score", "led", "dead.py:dead", "--suite", "cygnss", "--save-baseline", "new.json")
    assert printed.code == 1
    assert "dead failed on every one of" in printed.out
    assert "no baseline is saved" in printed.out
    assert not Path("new.json").exists()
    # Against a baseline that is as bad, nothing has regressed.
    Path("as-bad.json").write_text(re.sub(r"-?\d+\.\d(?=[],])", "null", baseline.read_text()))
    with pytest.raises(AssertionError, match=r"^dead failed on every one of [^\n]*$"):
        sg.assert_no_regression("dead.py:dead", "as-bad.json", **SUITE)
