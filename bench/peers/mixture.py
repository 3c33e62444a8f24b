"""The quality peer: scikit-learn's Gaussian mixture, with its size chosen by BIC.

Usage: mixture.py TRAINING.npy COUNT SAMPLES.npy
"""

import sys

import numpy as np
from sklearn.mixture import GaussianMixture

MOST_COMPONENTS = 20


def main(training: str, count: str, output: str) -> None:
    rows = np.load(training)
    mean, scale = rows.mean(axis=0), rows.std(axis=0)
    scale[scale == 0] = 1
    standard = (rows - mean) / scale
    fits = [
        GaussianMixture(size, random_state=0).fit(standard)
        for size in range(1, MOST_COMPONENTS + 1)
    ]
    best = min(fits, key=lambda fit: float(fit.bic(standard)))
    samples = best.sample(int(count))[0]
    np.random.default_rng(0).shuffle(samples)  # they come sorted by component
    np.save(output, samples * scale + mean)


if __name__ == "__main__":
    main(*sys.argv[1:])
