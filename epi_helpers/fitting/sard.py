"""Fit Zhang's SARD model: a logistic curve of infections, with recoveries and deaths."""

import warnings
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import logit

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning, FitError, without_data_warnings
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Dates, Interval
from epi_helpers.common.wording import day, number
from epi_helpers.fitting import final_size
from epi_helpers.fitting.logistic import LogisticFit, fit_logistic
from epi_helpers.fitting.result import is_plain_miss, parameter_table
from epi_helpers.fitting.total import OutbreakFit
from epi_helpers.fitting.uncertainty import Noise
from epi_helpers.models.checks import within
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.sard import Removal, Sard
from epi_helpers.series import by_date, checked, from_first_case, warn_if_new_cases

if TYPE_CHECKING:
    from lmfit.minimizer import MinimizerResult
    from matplotlib.axes import Axes

RECOVERY_FORMS = ("logistic count", "logistic share")
DEATH_FORMS = ("constant share", "linear share", "logistic share", "logistic count")
SYMBOLS = {"confirmed": "A", "recovered": "R", "deaths": "D", "active": "I"}
BAD_MISS = 0.25  # of the counts: a curve this far from them belongs to other dates or other counts
DEATHS_BELOW = 0.99  # final deaths below this share of those counted are too few
DAYS_AHEAD = 365  # over which recoveries and deaths must not fall


@dataclass(frozen=True)
class SardFit(OutbreakFit):
    """The result of `fit_sard`. Call it with dates to get the columns of `Sard.solve`.

    Attributes
    ----------
    model : Sard
        The fitted model.
    origin : pandas.Timestamp
        The date of t = 0.
    window : pandas.DataFrame
        The counts that were fitted, with the `active` cases.
    infections : LogisticFit or None
        The fit of the infections, unless a bare curve was given.
    """

    model: Sard
    origin: pd.Timestamp
    window: pd.DataFrame = field(repr=False, compare=False)
    infections: LogisticFit | None = field(default=None, repr=False, compare=False)

    @property
    def _quantity(self) -> str:
        return "People"

    @property
    def counts(self) -> pd.Series:
        """The confirmed cases of the window."""
        return self.window.confirmed.dropna()

    @property
    def result(self) -> "MinimizerResult | None":
        """lmfit's statistics for the infections, or None for a bare curve."""
        return self.infections.result if self.infections else None

    @property
    def params(self) -> pd.Series:
        """The total `nmax` (the paper's N), the rate `r0` (its a), and the other lines' constants.

        `Removal` describes each intercept and slope. A total that the counts do not determine is
        NaN, as is the line of a logistic count, whose ceiling is a share of that total.
        """
        curve = self.model.infections
        values = {"n0": curve.n0, "r0": curve.r0, "nmax": curve.nmax}
        from_total = {"nmax"}
        for name, removal in (("recovery", self.model.recoveries), ("death", self.model.deaths)):
            line = {f"{name}_intercept": removal.intercept, f"{name}_slope": removal.slope}
            values |= line
            if not removal.is_share:
                from_total |= set(line)
        is_unknown = self.infections is not None and np.isnan(self.infections.params["nmax"])
        return parameter_table(values, from_total if is_unknown else set())

    def _ends(self) -> dict[str, Interval]:
        ends = dict(self.infections._ends()) if self.infections else {}
        lines = (
            ("recovery", "recovered", self.model.recoveries),
            ("death", "deaths", self.model.deaths),
        )
        for name, column, removal in lines:
            if np.isnan(self.params[f"{name}_intercept"]):
                continue
            margins = self._margins(column, removal, ends.get("nmax"))
            for part, margin in zip(("intercept", "slope"), margins, strict=True):
                if margin > 0:  # a constant share has no slope
                    value = getattr(removal, part)
                    ends[f"{name}_{part}"] = value - margin, value + margin
            if removal.form == "constant share" and f"{name}_intercept" in ends:
                ends[f"{name}_intercept"] = tuple(np.clip(ends[f"{name}_intercept"], 0, 1))
        return ends

    def _margins(self, column: str, removal: Removal, total: Interval | None) -> np.ndarray:
        """Find half the intervals of a line's intercept and slope, by the delta method."""
        values = _values(self.window, column, removal.is_share)
        slopes = pd.Series(1.0, values.index)  # of what the line is fitted to, by each value
        if removal.ceiling is not None:
            values = values[values > 0]
            slopes = 1 / values + 1 / (removal.ceiling - values)
        t = days_since(self.origin, values.index)
        has_slope = removal.form != "constant share"
        influence = np.linalg.pinv(np.column_stack([np.ones(len(t)), has_slope * t]))
        by_count = {column: slopes}
        if removal.is_share:
            confirmed = self.window.confirmed[values.index]
            by_count = {column: slopes / confirmed, "confirmed": -slopes * values / confirmed}
        margins = []
        for noisy, factors in by_count.items():
            counts = self.window[noisy].dropna()
            rows = pd.DataFrame(influence.T * factors.to_numpy()[:, None], values.index)
            rows = rows.reindex(counts.index, fill_value=0)
            margins.append(Noise.around_trend(counts).spread(rows.to_numpy().T).margins())
        if total and removal.ceiling and not removal.is_share:  # its ceiling follows the total
            highest = removal.ceiling * total[1] / self.model.infections.nmax
            if np.isinf(highest):
                return np.array([np.inf, np.inf])
            other = self._refitted(self.window, column, replace(removal, ceiling=highest))
            margins.append(other - [removal.intercept, removal.slope])
        return np.hypot.reduce(np.abs(margins), axis=0)

    @property
    def _why_no_total(self) -> str:
        if self.infections:
            return self.infections._why_no_total
        return final_size.why_no_total(self.counts)

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.infections:
            return self.infections._band(days)
        return np.full(len(days), np.nan), np.full(len(days), np.nan)

    def _to_come(self, after: float) -> tuple[float, float]:
        if self.infections:
            return self.infections._to_come(after)
        return self.model.infections.nmax - float(self.model.infections(after)), 0

    def _refitted(self, table: pd.DataFrame, column: str, removal: Removal) -> np.ndarray:
        """Fit a line again to other counts, with the same form and ceiling."""
        final_share = removal.ceiling or 0
        other = _fit_removal(table, self.origin, column, removal.form, final_share, total=1)
        return np.array([other.intercept, other.slope])

    def to_frame(self) -> pd.DataFrame:
        """Put the counts beside the fit.

        Returns
        -------
        pandas.DataFrame
            The `observed` and the `fitted` confirmed cases by date. The same pairs follow for the
            other counts, as `recovered_observed`, `deaths_fitted`, `active_fitted` and so on.
        """
        course = self(self.window.index)
        columns = {}
        for name, symbol in SYMBOLS.items():
            prefix = "" if name == "confirmed" else f"{name}_"
            columns[f"{prefix}observed"] = self.window[name]
            columns[f"{prefix}fitted"] = course[symbol]
        return pd.DataFrame(columns).rename_axis("date")

    @property
    def _day_zero(self) -> pd.Timestamp:
        return self.origin

    def _on_days(self, days: np.ndarray) -> pd.DataFrame:
        return self.model.solve(days)

    def _fitted(self, dates: Dates) -> pd.Series:
        return self(dates).A

    def _draw(self, ax: "Axes", dates: pd.DatetimeIndex) -> None:
        from epi_helpers.common import drawing

        course = self(dates)
        for (name, symbol), color in zip(SYMBOLS.items(), drawing.PALETTE, strict=False):
            drawing.points(ax, self.window[name], "_reported", color)
            drawing.line(ax, course[symbol], name.capitalize(), color)
        drawing.band(ax, self.band(dates), "_band")

    def _summary(self) -> Summary:
        values = self.model._summary().values
        if np.isnan(self.params["nmax"]):
            values["Total N"] = "not determined"
        if self.infections and np.isnan(self.params["nmax"]):
            values["Why it is not determined"] = self.infections.why_no_size
        return Summary(f"A SARD model, fitted from {day(self.origin)}", values)


def fit_sard(
    window: pd.DataFrame,
    infections: LogisticFit | Logistic | None = None,
    recovery: str = "logistic count",
    deaths: str = "constant share",
    final_fatality: float | None = None,
) -> SardFit:
    """Fit Zhang's SARD model to confirmed cases, recoveries and deaths.

    Parameters
    ----------
    window : pandas.DataFrame
        Cumulative `confirmed`, `recovered` and `deaths`, with dates as the index or in a column
        `date`. Missing values, and the zeros before each column's first case, are left out.
    infections : LogisticFit or Logistic, optional
        The curve of infections. By default it is fitted to the window. A result of `fit_logistic`
        may come from other dates. A bare `Logistic` must have its t = 0 where the window begins.
    recovery : {"logistic count", "logistic share"}
        The form of the recoveries. A logistic form is a straight line through logits.
    deaths : {"constant share", "linear share", "logistic share", "logistic count"}
        The form of the deaths.
    final_fatality : float, optional
        The share of all cases who die in the end. A few days cannot give it, so logistic deaths
        require it. Otherwise it defaults to the window's mean. The other cases recover.

    Returns
    -------
    SardFit
        The fit.

    Raises
    ------
    FitError
        If a form is unknown, or the counts do not allow it.

    Warns
    -----
    DataWarning
        If a column looks like new cases, if the model is far from the window's counts, if it ends
        below the cases or deaths already counted, or if its recoveries or deaths ever fall.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> fit = fit_sard(reported("covid_china_2020", "Henan")["2020-02-03":"2020-02-12"])
    >>> list(fit(["2020-02-20"]).columns)
    ['S', 'A', 'B', 'R', 'D', 'I']
    """
    if recovery not in RECOVERY_FORMS or deaths not in DEATH_FORMS:
        raise FitError(f"recovery must be one of {RECOVERY_FORMS}, and deaths one of {DEATH_FORMS}")
    table = _checked_window(window)
    if infections is None:
        with without_data_warnings():
            infections = fit_logistic(table.confirmed)
    if isinstance(infections, LogisticFit):
        logistic_fit, curve, origin = infections, infections.curve, infections.counts.index[0]
    elif isinstance(infections, Logistic):
        # The window begins on its first row or at its first case, whichever suits the curve.
        beginnings = (table.index[0], by_date(window).index[0])
        logistic_fit, curve = None, infections
        origin = min(beginnings, key=lambda date: _miss(curve, date, table))
    else:
        raise FitError("infections must be a result of fit_logistic, or a Logistic curve")

    if np.isinf(curve.nmax) and "logistic count" in (recovery, deaths):
        raise FitError(
            "a logistic count needs a finite total N, and these counts show no slowing; "
            "a 'logistic share' needs none"
        )
    if final_fatality is None:
        if deaths.startswith("logistic"):
            raise FitError("logistic deaths need a ceiling: pass final_fatality")
        final_fatality = _values(table, "deaths", is_share=True).mean()
    fatality = within(final_fatality, "the final fatality", highest=1)
    dying = _fit_removal(table, origin, "deaths", deaths, fatality, curve.nmax)
    recovering = _fit_removal(table, origin, "recovered", recovery, 1 - fatality, curve.nmax)
    fit = SardFit(Sard(curve, recovering, dying), origin, table, logistic_fit)
    final_size.warn_if_below(curve.nmax, fit.counts, stacklevel=3)
    for caution in _cautions(fit):
        warnings.warn(caution, DataWarning, stacklevel=2)
    return fit


def _checked_window(window: pd.DataFrame) -> pd.DataFrame:
    """Check the three columns, from the first case on, and add the active cases."""
    if not isinstance(window, pd.DataFrame):
        raise FitError("SARD needs a table with the columns confirmed, recovered and deaths")
    columns = {name: checked(window, 0, name) for name in ("confirmed", "recovered", "deaths")}
    for name, known in columns.items():
        if len(known) < 2:
            raise FitError(
                f"too few points: the window has {len(known)} counts of {name}, and needs 2"
            )
        warn_if_new_cases(known, f"The counts in the column {name!r}", stacklevel=4)
    first_case = from_first_case(columns["confirmed"], at_least=2).index[0]
    table = pd.DataFrame(columns).loc[first_case:]
    return table.assign(active=table.confirmed - table.recovered - table.deaths)


def _miss(curve: Logistic, origin: pd.Timestamp, table: pd.DataFrame) -> float:
    """Measure how far a curve lies from the confirmed cases, as a share of them."""
    counts = table.confirmed.dropna()
    misses = np.abs(curve(days_since(origin, counts.index)) - counts)
    return float(misses.sum() / max(counts.sum(), 1))


def _values(table: pd.DataFrame, column: str, is_share: bool) -> pd.Series:
    """Return the known values of a column, as counts or as shares of the confirmed cases."""
    values = table[column] / table.confirmed.replace(0, np.nan) if is_share else table[column]
    if values.count() < 2:
        raise FitError(f"too few points: SARD needs two dates with both confirmed and {column}")
    return values.dropna()


def _fit_removal(
    table: pd.DataFrame,
    origin: pd.Timestamp,
    column: str,
    form: str,
    final_share: float,
    total: float,
) -> Removal:
    """Fit one column in one form. In the end it is `final_share` of the `total` cases."""
    shape, unit = form.split()
    is_share = unit == "share"
    values = _values(table, column, is_share)
    if shape == "constant":
        return Removal(values.mean())
    ceiling = None
    if shape == "logistic":
        ceiling = final_share if is_share else final_share * total
        values = _logits(values, ceiling, column)
    slope, intercept = np.polyfit(days_since(origin, values.index), values, 1)
    return Removal(intercept, slope, ceiling, is_share)


def _logits(values: pd.Series, ceiling: float, column: str) -> pd.Series:
    """Put values on the logit scale. Zeros have no logit, so they are left out."""
    is_usable = values.between(0, ceiling, inclusive="neither")
    too_high = values[values >= ceiling]
    if len(too_high):
        raise FitError(
            f"a logistic curve needs {column} below its ceiling, {ceiling:.4g}, and on "
            f"{day(too_high.index[0])} it is {too_high.iloc[0]:.4g}; end the window before that "
            "date, or pass another final_fatality"
        )
    if is_usable.sum() < 2:
        raise FitError(
            f"a logistic curve needs {column} above zero on two dates, and up to "
            f"{day(values.index[-1])} the window has {is_usable.sum()}; choose a later window"
        )
    return logit(values[is_usable] / ceiling)


def _cautions(fit: SardFit) -> list[str]:
    """Say what makes a fit misleading."""
    found = []
    miss = _miss(fit.model.infections, fit.origin, fit.window)
    if miss > BAD_MISS:
        remedy = "Fit it to the same place and to dates near these."
        if fit.infections is None:
            remedy = "If it was fitted from another date, pass the fit itself and not its curve."
        found.append(f"The curve of infections misses the window's counts by {miss:.0%}. {remedy}")
    elif caution := _on_active_cases(fit):
        found.append(caution)
    if caution := _on_final_deaths(fit):
        found.append(caution)
    if (fit.window.active < 0).any():
        date = day(fit.window.active.idxmin())
        found.append(f"On {date}, the recoveries and deaths exceed the confirmed cases.")
    course = fit(pd.date_range(fit.window.index[0], periods=len(fit.window) + DAYS_AHEAD))
    for name, symbol in (("recoveries", "R"), ("deaths", "D")):
        totals = course[symbol]
        if (totals.cummax() - totals).max() > max(1, 0.01 * totals.max()):
            found.append(
                f"The fitted {name} fall after {day(totals.idxmax())}, from "
                f"{number(round(totals.max()))}, which a cumulative count cannot do. Do not use "
                "the fit beyond that date, or choose another form for them."
            )
    return found


def _on_active_cases(fit: SardFit) -> str:
    """Say so if the model misses the active cases of its own window, or return ""."""
    frame = fit.to_frame()[["active_observed", "active_fitted"]].dropna()
    misses = (frame.active_fitted - frame.active_observed).abs()
    if not is_plain_miss(misses.max(), frame.active_observed.max()):
        return ""
    observed, fitted = frame.loc[misses.idxmax()].round()
    return (
        f"The model misses its own window: on {day(misses.idxmax())} it has {number(fitted)} "
        f"active cases, and {number(observed)} were reported. Try a shorter window, in which the "
        "counts have no sudden jump."
    )


def _on_final_deaths(fit: SardFit) -> str:
    """Say so if the model ends with fewer deaths than have been counted, or return ""."""
    counted = fit.window.deaths.dropna()
    final = fit(counted.index[-1] + pd.Timedelta(days=DAYS_AHEAD)).D
    if not final < min(DEATHS_BELOW * counted.iloc[-1], counted.iloc[-1] - final_size.FEW_CASES):
        return ""
    form = fit.model.deaths.form
    remedies = {
        "constant share": "Deaths lag cases, so their share keeps rising. Pass deaths='logistic "
        "share', with the final_fatality that you expect.",
        "linear share": "Pass deaths='logistic share', with the final_fatality that you expect.",
    }
    return (
        f"With the deaths as a {form}, the model ends with {number(round(final))} deaths, but "
        f"{number(counted.iloc[-1])} have already been counted. "
        + remedies.get(form, "Pass a higher final_fatality.")
    )
