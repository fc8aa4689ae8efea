"""Hu and Albertani's own experiment: accuracy against SNR with raw, TMI and combined features, in simulation.

    python -m benchmarks.impact_paper

Windows of 10 s at 512 Hz hold white noise, and half of them a ring-down of 44 ms. Their equation rings at the sampling
rate, where every sample is zero, so this one rings at 100 Hz. They do not say over what their SNR is taken; here it is
the impact's peak over the noise's rms.
"""

import numpy as np

from benchmarks.impact_baselines import WINDOW_S, fit_paper_svm, high_pass, paper_features

SNRS_DB = (3, 6, 9, 12, 15)
FEATURE_SETS = {"raw": slice(0, 9), "TMI": slice(9, 18), "combined": slice(0, 18)}
_RATE = 512
_WINDOWS = 800
_TRAINING = 300


def main() -> None:
    rng = np.random.default_rng(2021)
    time_s = np.arange(_RATE) / _RATE
    impact = np.exp(-time_s / 0.044) * np.sin(2 * np.pi * 100 * time_s)
    labels = np.arange(_WINDOWS) % 2
    print(f"{'accuracy at SNR':16}" + "".join(f"{name:>10}" for name in FEATURE_SETS))
    for snr_db in SNRS_DB:
        windows = rng.standard_normal((_WINDOWS, WINDOW_S * _RATE))
        windows[labels == 1, _RATE // 2 : _RATE // 2 + _RATE] += impact / impact.max() * 10 ** (snr_db / 20)
        rows = paper_features(high_pass(windows.ravel(), _RATE).reshape(windows.shape))
        accuracies = [
            fit_paper_svm(rows[:_TRAINING, chosen], labels[:_TRAINING]).score(
                rows[_TRAINING:, chosen], labels[_TRAINING:]
            )
            for chosen in FEATURE_SETS.values()
        ]
        print(f"{snr_db:13} dB" + "".join(f"{accuracy:10.2f}" for accuracy in accuracies), flush=True)


if __name__ == "__main__":
    main()
