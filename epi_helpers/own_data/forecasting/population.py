"""Keep forecasts within a population, in which nobody falls ill twice in one wave."""

import numbers

import numpy as np

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.own_data.forecasting.origins import Origins
from epi_helpers.own_data.surveillance.history import cases_before, cases_by, history
from epi_helpers.own_data.surveillance.prepare import Prepared


def check_population(population: object, regions: int = 1) -> None:
    """Refuse what is not the number of people in one region."""
    if population is None:
        return
    if not isinstance(population, numbers.Real) or not 0 < float(population) < np.inf:
        raise InputError(f"{option('population')} must be above zero, not {population!r}")
    if regions > 1:
        raise InputError(
            f"{option('population')} is that of one region, and there are {regions}; choose one "
            f"with {option('region')}"
        )


def within_population(values: np.ndarray, origins: Origins, population: float | None) -> np.ndarray:
    """Lower the quantiles of each origin to the people whom its wave has not yet reached."""
    check_population(population, len(origins.prepared) + len(origins.refused))
    if population is None:
        return values
    capped = values.copy()
    for at in np.flatnonzero(origins.failure == "").tolist():
        capped[at] = np.minimum(values[at], _people_left(origins, at, population))
    return capped


def on_the_limit(origins: Origins, population: float | None, highest: float) -> list[str]:
    """Warn if the `highest` quantile from the last origin was cut off by the population."""
    usable = np.flatnonzero(origins.failure == "")
    if population is None or not len(usable):
        return []
    left = _people_left(origins, usable[-1], population)
    if not highest >= left:
        return []
    return [
        f"Each forecast is cut off at the {left:,.0f} people whom this wave has not reached. The "
        "method does not slow down as they run out, so it may be far too high."
    ]


def _cases_of_the_wave(reports: Prepared, day: int) -> float:
    """Count the cases of the current wave up to a day."""
    past = history(reports, day)
    if not past.past_waves:
        return 0
    return float(cases_by(reports, day)) - cases_before(reports, past, past.past_waves[-1])


def _people_left(origins: Origins, at: int, population: float) -> float:
    """Subtract the cases of one origin's wave from the population, which cannot be fewer."""
    reports = origins.prepared[origins.region[at]]
    so_far = _cases_of_the_wave(reports, origins.last_trusted_day[at])
    if so_far > population:
        raise InputError(
            f"{option('population')} is {population:,.0f}, but the current wave alone has "
            f"{so_far:,.0f} cases"
        )
    return np.floor(population - so_far)
