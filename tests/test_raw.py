from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import seaglint as sg
from seaglint.simulator.instrument.codes import ca_code
from support import NOISE_ONLY, assert_standard_normal, cli

# A fast aircraft with short looks gives many independent samples from a few seconds.
SMALL = NOISE_ONLY | {
    "duration": "4 s",
    "transmitters.satellites": ["G15"],
    "platform.speed": "120 m/s",
    "platform.attitude_motion": 0,
    "receiver.sampling_rate": "8.192 MHz",
    "receiver.bandwidth": "4 MHz",
    "receiver.quantisation_bits": 2,
    "receiver.delay_spacing": "122.0703125 ns",
    "receiver.delay_bins": 36,
    "receiver.specular_bin": 16,
    "receiver.coherent_time": "2 ms",
    "receiver.looks": 20,
    "receiver.code_sidelobes": True,
    "sea.wind_variation": 0,
}


@pytest.fixture(scope="module")
def received(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    sg.write_raw(sg.load_scenario("eddy", SMALL), folder)
    sg.receive(folder, folder / "received")
    return folder


def test_the_codes_have_their_published_first_chips_and_correlations():
    octal = [f"{int(''.join(str(int(chip < 0)) for chip in ca_code(prn)[:10]), 2):o}" for prn in range(1, 11)]
    assert octal == ["1440", "1620", "1710", "1744", "1133", "1455", "1131", "1454", "1626", "1504"]
    assert {int(ca_code(7) @ np.roll(ca_code(other), lag)) for other in (7, 32) for lag in range(1, 1023)} == {
        -65,
        -1,
        63,
    }


def test_received_waveforms_have_the_fast_modes_mean_and_covariance(received):
    raw = xr.load_dataset(received / "received" / "l1.nc")
    # The fast mode's windows slip by up to half a bin, which the receiver's tracking does not, so it is left out.
    fast = xr.concat(
        [
            sg.simulate(
                sg.load_scenario("eddy", SMALL | {"receiver.direct_waveforms": False, "numerics.noise": "fast"}), seed
            )[0].power
            for seed in range(20)
        ],
        "sample",
    )
    ours, theirs = (power.values[:, :, 0].astype(float) for power in (raw.power, fast))
    assert_standard_normal((ours.mean(0) - theirs.mean(0)) / stats.sem(ours))
    assert_standard_normal(np.log(ours.var(0) / theirs.var(0)) / np.sqrt((stats.kurtosis(theirs) + 2) / len(ours)))
    pairs = np.triu_indices(36, 1)
    assert_standard_normal(
        (np.arctanh(np.corrcoef(ours.T)[pairs]) - np.arctanh(np.corrcoef(theirs.T)[pairs])) * np.sqrt(len(ours)), 5.5
    )
    direct = sg.simulate(sg.load_scenario("eddy", SMALL))[0].direct_power
    assert float(raw.direct_power.sum("delay").mean()) == approx(float(direct.sum("delay").mean()), rel=0.03, abs=0)


def test_heights_from_raw_samples_agree_with_the_truth(received):
    l2, truth = sg.retrieve(received / "received" / "l1.nc"), xr.load_dataset(received / "truth.nc")
    scores = ((l2.ssh - truth.ssh) / l2.ssh_uncertainty).values
    assert len(scores) == 100
    assert abs(scores.mean()) < 0.35
    assert scores.std() == approx(1, abs=0.3)


def test_the_file_is_laid_out_as_documented(received):
    codes = np.fromfile(received / "raw.bin", np.uint8, 10**6)
    for shift in (0, 2, 4, 6):
        np.testing.assert_allclose(np.bincount(codes >> shift & 3) / len(codes), [0.16, 0.34, 0.34, 0.16], atol=0.005)


def test_a_cut_file_and_an_orbit_are_refused(received):
    Path("raw.nc").write_bytes((received / "raw.nc").read_bytes())
    Path("raw.bin").write_bytes(bytes(1000))
    assert "has 1,000 bytes, not" in cli("receive", "raw.nc").err
    assert "needs a flight" in cli("raw", "tds1").err
