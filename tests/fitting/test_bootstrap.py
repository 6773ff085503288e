"""Refitting many logistic curves, and the intervals from them."""

import numpy as np
import pytest
from helpers import increments, simulate
from pytest import approx

from epi_helpers.fitting import (
    batch,
    bootstrap_logistic,
    fit_logistic,
)
from epi_helpers.models.logistic import Logistic

TRUTH = Logistic(28, 0.3, 1300)


def test_batch_agrees_with_the_search_and_reports_failures():
    series = [simulate(increments(TRUTH, 28), seed, size=10) for seed in range(60)]
    counts = np.array([*series, [np.nan] * 28, 2 * 1.3 ** np.arange(28) ** 1.02]) / 1300
    x, converged = batch.refit(np.linspace(0, 1, 28), counts, np.array([np.log(28 / 1300), 8.1, 1]))
    assert 1300 / x[2, :60] == approx([fit_logistic(s).curve.nmax for s in series], rel=1e-6)
    assert list(converged) == [True] * 60 + [False, True]
    assert x[2, -1] == 0


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, 10])
def test_bootstrap_intervals_hold_the_truth(size):
    held = []
    for seed in range(200):
        spread = bootstrap_logistic(
            fit_logistic(simulate(increments(TRUTH, 29), seed, size)), 400, seed
        )
        held.append(
            [
                low <= getattr(TRUTH, name) <= high
                for name in ("nmax", "r0")
                for low, high in [spread.interval(name)]
            ]
        )
    assert 0.88 <= np.mean(held, axis=0).min() <= np.mean(held, axis=0).max() < 0.995


def test_bootstrap_is_seeded_and_counts_what_did_not_converge(monkeypatch):
    fit = fit_logistic(simulate(increments(TRUTH, 29), 0, 10))
    assert bootstrap_logistic(fit).refits.equals(bootstrap_logistic(fit).refits)
    monkeypatch.setattr(batch, "MAX_STEPS", 8)
    spread = bootstrap_logistic(fit)
    assert len(spread.refits) == 1000 and spread.failed > 0
