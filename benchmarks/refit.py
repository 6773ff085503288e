"""Refit the constants of our two forecasts, and score the short one on sets that were left out.

It prints them; they are copied by hand to `forecasting/damped.py` and `forecasting/wave.py`, in
that order, since the wave's forecast builds on the short one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from benchmarks import sets
from epi_helpers.own_data.forecasting import damped, wave
from epi_helpers.own_data.forecasting.origins import Origins, gather, prepare_regions
from epi_helpers.own_data.forecasting.predict import LEVELS
from epi_helpers.own_data.forecasting.scoring import score, weighted_interval_score
from epi_helpers.own_data.surveillance.prepare import to_days

# Chosen so that every set meets its target.
WEIGHTS = dict(zip(sets.SHORT, (3, 1, 1, 2.5, 0.3), strict=True))
SAMPLE = 6000  # questions a set


def origins_of(cases: pd.DataFrame, questions: pd.DataFrame) -> tuple[Origins, pd.DataFrame]:
    """An origin for each question, and the questions in their order."""
    prepared, asked = (
        prepare_regions(cases, 0, False).prepared,
        dict(list(questions.groupby("region"))),
    )
    days = {
        one: to_days(asked[region].origin) if region in asked else []
        for region, one in prepared.items()
    }
    origins = gather(prepared, {}, days.__getitem__)
    return origins, pd.concat(asked[region] for region in prepared if region in asked)


def short_forecasts(pairs: sets.Set) -> Callable[[Any], dict[str, np.ndarray]]:
    """The scores of a sample as a function of the constants.

    Every other row is forecast as a region alone.
    """
    parts = []
    for cases, questions in pairs:
        origins, asked = origins_of(cases, questions)
        rows = np.vstack(
            [
                *origins.now,
                *origins.others,
                origins.day - origins.last_trusted_day,
                asked[["skip", "days", "observed"]].T,
            ]
        )
        parts.append(rows[:, (origins.failure == "") & ~np.isnan(origins.now.change)])
    rows = np.random.default_rng(0).permutation(np.hstack(parts), axis=1)[:, :SAMPLE].copy()
    now, others, (pause, skip, days, observed) = (
        damped.Signals(*rows[:-8]),
        damped.OtherRegions(*rows[-8:-4]),
        rows[-4:],
    )
    others.weight[::2] = 0
    return lambda x: score(
        observed, damped.quantiles(now, others, pause, skip, days, LEVELS, damped.Constants(*x))
    )


def best(loss: Callable[[np.ndarray], float], start: np.ndarray) -> np.ndarray:
    scale = np.maximum(np.abs(start), 0.1)
    return (
        scale
        * minimize(
            lambda x: loss(x * scale), start / scale, method="BFGS", options={"gtol": 1e-3}
        ).x
    )


def refit_short() -> None:
    scorers, start = (
        {name: short_forecasts(load()) for name, load in sets.SHORT.items()},
        np.array(damped.FITTED),
    )
    present = {name: scorer(start)["wis"].mean() for name, scorer in scorers.items()}

    def fitted(names: list[str]) -> np.ndarray:
        return best(
            lambda x: sum(
                WEIGHTS[name] * scorers[name](x)["wis"].mean() / present[name] for name in names
            ),
            start,
        )

    print(
        {
            name: float(f"{value:.2g}")
            for name, value in zip(damped.FITTED._fields, fitted(list(scorers)), strict=True)
        }
    )
    for name, scorer in scorers.items():
        scores = {
            key: values.mean() for key, values in scorer(fitted([*scorers.keys() - {name}])).items()
        }
        print(
            f"{name}, left out: {scores['wis'] / present[name]:.3f} times the WIS of the present "
            "constants; "
            f"coverage {scores['coverage_95']:.2f} and {scores['coverage_50']:.2f}"
        )


def refit_wave() -> None:
    origins, asked = origins_of(sets.jhu("cases"), sets.wave_origins("cases"))
    standing = wave.standing(origins)
    base = np.log1p(wave.next_week(origins))

    def loss(x: np.ndarray) -> float:
        logs = base + wave.multiples(standing, origins.now.youth, wave.Constants(*x))
        return np.nanmean(weighted_interval_score(np.log1p(asked.observed.to_numpy()), logs))

    fitted = best(loss, np.array(wave.FITTED)).round(2).tolist()
    print("The wave, on JHU's cases:", wave.Constants(*fitted))


if __name__ == "__main__":
    refit_short()
    refit_wave()
