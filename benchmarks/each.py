"""`fit_each` with all its intervals, against a bare loop of one lmfit logistic fit a country."""

import sys
import warnings
from contextlib import suppress

import lmfit
import numpy as np

from benchmarks.measure import missed, outside, target, timed
from epi_helpers import fit_each, read_cases
from epi_helpers.series import regional

cases = read_cases(outside() / "time_series_covid19_confirmed_global.csv", end="2020-06-30")

series = [y for _, counts in regional(cases) if len(y := counts[counts > 0].to_numpy()) >= 4]


def bare_loop() -> None:
    """lmfit's own logistic model, from its own guess."""
    model = lmfit.models.StepModel(form="logistic")
    for y in series:
        with suppress(ValueError):
            model.fit(y, model.guess(y, x=np.arange(len(y))), x=np.arange(len(y)))


def loop_with_good_starts() -> None:
    model = lmfit.Model(lambda t, n0, r0, nmax: nmax / (1 + (nmax / n0 - 1) * np.exp(-r0 * t)))
    for y in series:
        with suppress(ValueError):
            model.fit(y, t=np.arange(len(y)), n0=y[0], r0=0.2, nmax=2 * y[-1])


ours, table = timed(lambda: fit_each(cases), repeats=2)
with warnings.catch_warnings(action="ignore"):
    bare, quick = timed(bare_loop, repeats=2)[0], timed(loop_with_good_starts, repeats=2)[0]
print(
    f"{len(table)} countries, {table.r0.notna().sum()} with r0 and {table.nmax.notna().sum()} "
    "with Nmax"
)
print(f"Against a loop with well-chosen starting values: {ours / quick:.1f} times")
target(f"fit_each ({ours:.1f} s) over the bare loop ({bare:.1f} s)", ours / bare, high=4)
sys.exit(bool(missed))
