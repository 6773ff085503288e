"""A reader's function for `fit_model`: its parameters, and its one curve on any days."""

import inspect
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral, Real
from typing import Any, Self

import lmfit
import numpy as np
from scipy.integrate import ODEintWarning

from epi_helpers.common.blame import blame, name_of
from epi_helpers.common.errors import FitError
from epi_helpers.common.wording import some
from epi_helpers.fitting.search import Curve, Search

SETTINGS = ("value", "vary", "min", "max", "expr")  # of a parameter, as lmfit names them
ONE_SERIES = "We fit one series, without weights"
REGULAR = 0.2  # the share by which a report may come early or late
SAME_CURVE = 1e-4  # two calls give the same curve if they differ by less than this share,
A_TRACE = 1e-4  # or by less than so many cases


@dataclass(frozen=True, eq=False)
class Problem:
    """A function with its starting `parameters`. An array `x` holds the values of the free ones."""

    function: Callable[..., Any]
    parameters: lmfit.Parameters
    arguments: list[str]  # the parameters that the function takes; others serve a constraint
    options: dict[str, Any]  # its arguments that are passed on as they are

    @classmethod
    def of(cls, function: Callable[..., Any], start: dict[str, Any]) -> Self:
        """Match the starting values to a function's arguments, or say what is wrong with them."""
        given = _with_defaults(function, start)
        settings = {name: _settings(name, value) for name, value in given.items()}
        options = {name: given[name] for name in given if settings[name] is None}
        parameters = _parameters({name: one for name, one in settings.items() if one is not None})
        arguments = [name for name in parameters if _takes(function, name)]
        constraints = " ".join(parameter.expr or "" for parameter in parameters.values())
        for name in given:
            if not _takes(function, name) and name not in re.findall(r"\w+", constraints):
                known = some(list(inspect.signature(function).parameters)[1:], most=20)
                message = f"{name_of(function)} has no parameter {name!r}; it has {known}"
                raise FitError(f"{message}. {ONE_SERIES}" if name == "weights" else message)
        problem = cls(function, parameters, arguments, options)
        if not problem.free:
            raise FitError(f"{name_of(function)} has no parameter left to fit")
        return problem

    def tried_on(self, t: np.ndarray, start: dict[str, Any]) -> Self:
        """Check the curve at the starting values. Held integers stay so, if floats do not work."""
        try:
            first = self.on_days(t, t, self.search.start)
        except FitError as error:
            held = {
                name: one["value"]
                for name, one in start.items()
                if name in self.arguments and name not in self.free and isinstance(one, dict)
                if isinstance(one.get("value"), Integral)
            }
            if not held or not isinstance(error.__cause__, TypeError | IndexError):
                raise
            return replace(self, options=self.options | held).tried_on(t, {})
        if not np.isfinite(first).all():
            at = np.isfinite(first).argmin()
            raise FitError(
                f"{self.name} returned {'NaN' if np.isnan(first[at]) else 'infinity'} for "
                f"t = {t[at]:g} with the starting values {self.in_words(self.search.start)}; check "
                "its formula, or start from other values"
            )
        return self

    @property
    def name(self) -> str:
        """The function, as a message names it."""
        return name_of(self.function)

    @cached_property
    def free(self) -> list[str]:
        """The names of the parameters that are fitted."""
        return [name for name, parameter in self.parameters.items() if parameter.vary]

    @cached_property
    def search(self) -> Search:
        """The starting values and the bounds of the free parameters."""
        free = [self.parameters[name] for name in self.free]
        start, *bounds = np.array([[one.init_value, one.min, one.max] for one in free], float).T
        return Search(start, np.array(bounds))

    def values(self, x: np.ndarray) -> dict[str, float]:
        """Give every parameter's value, with the held ones and those that follow from others."""
        for name, value in zip(self.free, x.tolist(), strict=True):
            self.parameters[name].value = value
        return {name: float(parameter.value) for name, parameter in self.parameters.items()}

    def curve(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Call the function, and raise a `FitError` unless it returns a number for each day."""
        values = self.values(x)
        arguments = {name: values[name] for name in self.arguments}
        try:
            # odeint only warns of a failure, and returns numbers that mean nothing.
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)
                returned = self.function(t.copy(), **arguments | self.options)
        except FitError:  # from `integrate`, which has named the fault
            raise
        except Exception as error:
            raise FitError(blame(error, self.function)) from error
        try:
            curve = np.asarray(returned, dtype=float) if np.isrealobj(returned) else None
        except (TypeError, ValueError):
            curve = None
        if curve is None or returned is None or curve.shape != t.shape:
            raise FitError(
                f"{self.name} must return one count for each of the {len(t)} days in t, and "
                f"returned {_described(returned)}"
            )
        return curve

    def on_days(self, fitted: np.ndarray, days: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Give the curve of the `fitted` days on any days, whichever others are asked for.

        A solver starts at the first t, and a loop takes one step for each. So the function always
        gets the same grid. It also gets days off that grid only if they do not change its curve.
        """
        steps = grid(fitted, np.max(days, initial=0))
        on_grid = self.curve(steps, x)
        values = np.interp(days, steps, on_grid, left=np.nan)
        for is_off in (days < 0, (days > 0) & ~np.isin(days, steps)):
            if is_off.any():
                t = np.union1d(steps, days[is_off])
                finer = or_nan(partial(self.curve, t), len(t))(x)
                if np.allclose(
                    finer[np.isin(t, steps)], on_grid, SAME_CURVE, A_TRACE, equal_nan=True
                ):
                    values[is_off] = finer[np.searchsorted(t, days[is_off])]
        return values

    def on(self, fitted: np.ndarray) -> Curve:
        """Give the curve on the fitted days as a function of x."""
        steps = grid(fitted, fitted[-1])
        rows = np.searchsorted(steps, fitted)
        return or_nan(lambda x: self.curve(steps, x)[rows], len(fitted))

    def in_words(self, x: np.ndarray) -> str:
        """Write the parameters' values for a message."""
        return ", ".join(f"{name} = {value:.6g}" for name, value in self.values(x).items())


def or_nan(curve: Curve, length: int) -> Curve:
    """Let a curve be NaN where the reader's function fails."""

    def safe(x: np.ndarray) -> np.ndarray:
        try:
            return curve(x)
        except (FitError, TimeoutError):
            return np.full(length, np.nan)

    return safe


def grid(fitted: np.ndarray, last: float) -> np.ndarray:
    """Fill the gaps in the fitted days with the usual step of the reports, and go on to a day."""
    gaps = np.diff(fitted)
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    steps = np.maximum(np.round(gaps / usual), 1)
    if np.abs(gaps / usual - steps).max() > REGULAR:  # there is no such step, so take every day
        return np.union1d(fitted, np.arange(np.ceil(max(last, fitted[-1])) + 1))
    within = np.interp(np.arange(steps.sum() + 1), np.append(0, steps.cumsum()), fitted)
    later = np.arange(1, np.ceil((last - fitted[-1]) / usual) + 1)
    return np.append(within, fitted[-1] + usual * later)


def _described(returned: Any) -> str:
    """Say what a function returned in the place of one series."""
    if isinstance(returned, tuple | list) and any(map(np.ndim, returned)):
        return f"{len(returned)} values or series. {ONE_SERIES}"
    if np.ndim(returned) > 1:
        return f"a table of shape {np.shape(returned)}. {ONE_SERIES}"
    is_real_series = np.ndim(returned) and np.asarray(returned).dtype.kind in "iuf"
    return f"{len(returned)} counts" if is_real_series else f"{returned!r:.60}"


def _takes(function: Callable[..., Any], name: str) -> bool:
    """Say whether a function has an argument of this name, after its first."""
    arguments = list(inspect.signature(function).parameters.values())[1:]
    return any(one.name == name or one.kind is one.VAR_KEYWORD for one in arguments)


def _with_defaults(function: Callable[..., Any], start: dict[str, Any]) -> dict[str, Any]:
    """List the arguments in the function's order. As in lmfit, a default number is a start too."""
    given = {}
    fixed = getattr(function, "keywords", {})  # by functools.partial
    for name, argument in list(inspect.signature(function).parameters.items())[1:]:
        if name in start:
            given[name] = start[name]
        elif _is_number(argument.default) and name not in fixed:
            given[name] = argument.default
        elif argument.default is argument.empty and argument.kind not in (
            argument.VAR_KEYWORD,
            argument.VAR_POSITIONAL,
        ):
            raise FitError(
                f"{name_of(function)} needs a starting value for {name}, such as {name}=1"
            )
    return given | start


def _is_number(value: object) -> bool:
    """Say whether a value is a number, and not True or False."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def _settings(name: str, value: Any) -> dict[str, Any] | None:
    """Read a parameter's settings. Return None for an argument that is passed on as it is."""
    if isinstance(value, lmfit.Parameter):
        return {setting: getattr(value, setting) for setting in SETTINGS}
    if _is_number(value):
        value = {"value": value}
    if not isinstance(value, dict) or value.keys().isdisjoint(SETTINGS):
        return None
    if unknown := [key for key in value if key not in SETTINGS]:
        raise FitError(f"{name} has no setting {unknown[0]!r}; choose from {', '.join(SETTINGS)}")
    if value.get("expr"):
        return value
    start: Any = value.get("value")
    if not (_is_number(start) and np.isfinite(start)):
        raise FitError(f"the starting value of {name} must be a finite number, not {start!r}")
    lowest, highest = value.get("min", -np.inf), value.get("max", np.inf)
    if not (_is_number(lowest) and _is_number(highest) and lowest < highest):
        raise FitError(f"the bounds of {name} must be numbers, with min below max")
    return value | {"value": float(np.clip(start, lowest, highest))}  # as lmfit does


def _parameters(settings: dict[str, dict[str, Any]]) -> lmfit.Parameters:
    """Make lmfit's parameters. A constraint may name one that comes after it."""
    parameters = lmfit.Parameters()
    try:
        for name, one in settings.items():
            parameters.add(name, **{key: one[key] for key in one if key != "expr"})
        for name, one in settings.items():
            if one.get("expr"):
                parameters[name].expr = one["expr"]
        parameters.update_constraints()
    except Exception as error:  # whatever the constraint's own arithmetic raises
        raise FitError(f"lmfit cannot use these parameters: {error}") from None
    return parameters
