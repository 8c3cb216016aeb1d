"""Train a small neural network on generated waveforms, and score it beside LED. Needs scikit-learn.

python examples/train_retracker.py [SAMPLES]
"""

import sys
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

import seaglint as sg

EDGE_BINS = slice(52, 76)
DELAY_SCALE_M = 100.0


def features(power_w):
    """The bins around the edge, without the noise floor and scaled to their peak."""
    signal_w = power_w[:, EDGE_BINS] - power_w[:, :48].mean(axis=1, keepdims=True)
    return signal_w / signal_w.max(axis=1, keepdims=True)


def main(samples):
    # The sea's height must reach as far as the suite's delays do, which is two bins either way.
    scenario = sg.load_scenario("training", {"draws.sea.height_offset": "uniform(-100 m, 100 m)"})
    folder = sg.make_dataset(scenario, samples, f"out/training-{samples}").folder
    train, test = (sg.open_dataset(folder, split) for split in ("train", "test"))
    network = MLPRegressor(
        hidden_layer_sizes=(64, 64), alpha=1e-6, learning_rate_init=2e-3, max_iter=60, tol=0, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit(features(train.power.values[:, :, 0]), train.specular_delay.values / DELAY_SCALE_M)
    miss_m = DELAY_SCALE_M * network.predict(features(test.power.values[:, :, 0])) - test.specular_delay.values
    print(f"Rms delay error on tracks that it never saw: {np.sqrt(np.mean(miss_m**2)):.1f} m")

    def learned(waveforms):
        return DELAY_SCALE_M * network.predict(features(waveforms.power_w))

    result = sg.score([learned, "led"], "out/learned-score")
    for row in result.summary["rows"]:
        if row["cell"] == "nominal":
            print(f"{row['retracker']:8} height bias {row['bias_m']:6.2f} m, scatter {row['std_m']:.2f} m")
    print(f"Report: {result.folder / 'report.html'}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
