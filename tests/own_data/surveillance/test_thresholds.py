"""Each threshold separates two kinds of series. Here is one series from either side."""

import numpy as np
import pytest
from helpers import dated

from epi_helpers import fit_outbreak
from epi_helpers.own_data.surveillance.history import _is_steady
from epi_helpers.own_data.surveillance.incomplete import _regression
from epi_helpers.own_data.surveillance.prepare import prepare
from epi_helpers.own_data.surveillance.screening import BACKLOGGED, RESTART


def test_steady_counts_pass_for_a_wave_once_in_a_hundred():
    runs = np.random.default_rng(1).poisson(15, (10_000, 12))
    assert np.mean([not _is_steady(new) for new in runs]) == pytest.approx(0.01, abs=0.004)


def test_a_bending_trend_passes_for_late_reports_once_in_a_thousand():
    days = np.arange(28)
    logs = 5 - (days - 10) ** 2 / 200 + np.random.default_rng(2).normal(0, 0.2, (100_000, 28))
    fit = _regression(28, degree=2, period=1, is_daily=True)
    noise = np.sqrt(((logs @ fit.to_residuals) ** 2).sum(axis=1) / fit.dof)
    alarms = logs @ fit.to_shortfall < fit.critical * noise
    assert alarms.mean() == pytest.approx(0.001, abs=0.0004)


@pytest.mark.parametrize(("rows", "is_mistyped"), [(10, True), (21, False)])
def test_only_a_few_high_totals_before_a_restart_may_have_a_wrong_date(rows, is_mistyped):
    totals = np.append(5000 + 50 * np.arange(rows), 50 * np.arange(1, 41))
    warnings = " ".join(fit_outbreak(dated(totals)).warnings)
    assert ("far above the totals that follow" in warnings) == is_mistyped


@pytest.mark.parametrize(("jump", "is_a_backlog"), [(20, False), (45, True)])
def test_a_small_jump_is_a_cluster_and_no_backlog(jump, is_a_backlog):
    new = [3] * 20 + [jump] + [3] * 10
    assert (BACKLOGGED in prepare(dated(np.cumsum(new))).fault) == is_a_backlog


@pytest.mark.parametrize(("kept", "is_a_restart"), [(0.07, True), (0.17, False)])
def test_a_total_that_keeps_over_a_tenth_was_corrected_and_did_not_restart(kept, is_a_restart):
    totals = np.append(np.arange(1, 101) * 100, 10_000 * kept + np.arange(20) * 100)
    assert (RESTART in prepare(dated(totals)).fault) == is_a_restart
