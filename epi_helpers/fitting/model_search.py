"""The search behind `fit_model`: a reader's function, its derivatives, and its best values."""

import inspect
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Self

import lmfit
import numpy as np
from lmfit.minimizer import MinimizerResult
from scipy.integrate import ODEintWarning

from epi_helpers.common.errors import FitError
from epi_helpers.common.wording import some

SETTINGS = ("value", "vary", "min", "max", "expr")  # of a parameter, as lmfit names them
STEP = 1e-5  # of a numerical derivative, as a share of the parameter
LOST_IN_ROUNDING = 1e-11  # a smaller change, as a share of the curve, gives no derivative
TOLERANCE = 1e-10  # the search ends when the sum of squares falls by less than this share
STEPS_PER_PARAMETER = 200
FAR_FROM_START = 100  # times the starting value
SAME_FIT = 1e-4  # the share by which two sums of squares may differ
LARGEST_POLISH = 1e-3  # a larger Gauss-Newton step is no longer a small correction
SMALLEST_POLISH = 1e-11
MOST_POLISHES = 30

Curve = Callable[[np.ndarray], np.ndarray]  # from the free parameters to some quantities


@dataclass(frozen=True, eq=False)
class Problem:
    """A function with its starting `parameters`. An array `x` holds the values of the free ones."""

    function: Callable[..., Any]
    parameters: lmfit.Parameters
    arguments: list[str]  # the parameters that the function takes; others serve a constraint
    options: dict[str, Any]  # its arguments that are no numbers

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
                raise FitError(f"{_name(function)} has no parameter {name!r}; it has {known}")
        problem = cls(function, parameters, arguments, options)
        if not problem.free:
            raise FitError(f"{_name(function)} has no parameter left to fit")
        return problem

    @property
    def name(self) -> str:
        """The function, as a message names it."""
        return _name(self.function)

    @cached_property
    def free(self) -> list[str]:
        """The names of the parameters that are fitted."""
        return [name for name, parameter in self.parameters.items() if parameter.vary]

    @cached_property
    def start(self) -> np.ndarray:
        """The starting values of the free parameters."""
        return np.array([self.parameters[name].init_value for name in self.free], dtype=float)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest x."""
        return np.array([[self.parameters[n].min, self.parameters[n].max] for n in self.free]).T

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """Give each parameter a size that is large for it, even where its value is near zero."""
        return np.maximum(np.abs(x), np.where(self.start, np.abs(self.start), 1))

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
                returned = self.function(t.copy(), **arguments, **self.options)
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).partition(' Run with')[0]}"
            raise FitError(f"{self.name} raised {cause} (with {self.in_words(x)})") from error
        try:
            curve = np.asarray(returned, dtype=float) if np.isrealobj(returned) else None
        except (TypeError, ValueError):
            curve = None
        if returned is None or curve is None:
            raise FitError(f"{self.name} must return real numbers, and returned {returned!r:.60}")
        if curve.shape != t.shape:
            found = f"length {len(curve)}" if curve.ndim == 1 else f"shape {curve.shape}"
            raise FitError(
                f"{self.name} must return one count for each of the {len(t)} days in t, and "
                f"returned {f'an array of {found}' if curve.ndim else 'a single number'}"
            )
        return curve

    def on(self, t: np.ndarray) -> Curve:
        """Give the curve on some days as a function of x. It is NaN where the function fails."""

        def curve(x: np.ndarray) -> np.ndarray:
            try:
                return self.curve(t, x)
            except FitError:
                return np.full(len(t), np.nan)

        return curve

    def in_words(self, x: np.ndarray) -> str:
        """Write the parameters' values for a message."""
        return ", ".join(f"{name} = {value:.6g}" for name, value in self.values(x).items())

    def jacobian(
        self, curve: Curve, x: np.ndarray, here: np.ndarray, rough: bool = False
    ) -> np.ndarray:
        """Find the derivatives of a curve that has the values `here` at x, one column for each.

        They are `rough` if taken on one side only, which halves the work.
        """
        columns = []
        for index, size in enumerate(self.sizes(x)):
            column = np.zeros(len(here))
            for step in dict.fromkeys(STEP * np.array([abs(x[index]) or size, size])):
                column = self._derivative(curve, x, here, index, step, rough)
                if step * _length(column) > LOST_IN_ROUNDING * _length(here):
                    break
            columns.append(column)
        return np.column_stack(columns)

    def _derivative(
        self, curve: Curve, x: np.ndarray, here: np.ndarray, index: int, step: float, rough: bool
    ) -> np.ndarray:
        """Take the mean slope on the sides that lie within the bounds and give numbers."""
        lowest, highest = self.bounds[:, index]
        slopes: list[np.ndarray] = []
        for change in (step, -step):
            moved = x.copy()
            moved[index] += change
            if lowest <= moved[index] <= highest and not (rough and slopes):
                with np.errstate(all="ignore"):
                    slope = (curve(moved) - here) / change
                if np.isfinite(slope[np.isfinite(here)]).all():
                    slopes.append(slope)
        return np.mean(slopes, axis=0) if slopes else np.zeros(len(here))

    def search(self, t: np.ndarray, y: np.ndarray) -> MinimizerResult:
        """Run lmfit from the starting values. It steps back from values where the curve fails."""
        first = self.curve(t, self.start)
        if not np.isfinite(first).all():
            at = np.isfinite(first).argmin()
            raise FitError(
                f"{self.name} returned {'NaN' if np.isnan(first[at]) else 'infinity'} for "
                f"t = {t[at]:g} with the starting values {self.in_words(self.start)}; check its "
                "formula, or start from other values"
            )
        curve = self.on(t)
        latest = {self.start.tobytes(): first}  # the derivatives are wanted where we have just been

        def at_values(parameters: lmfit.Parameters) -> tuple[np.ndarray, np.ndarray]:
            x = np.array([parameters[name].value for name in self.free], dtype=float)
            if x.tobytes() not in latest:
                latest.clear()
                latest[x.tobytes()] = curve(x)
            return x, latest[x.tobytes()]

        def search_on(scale: str | np.ndarray | float) -> MinimizerResult:
            self.values(self.start)
            with np.errstate(all="ignore"):
                result = lmfit.minimize(
                    lambda parameters: at_values(parameters)[1] - y,
                    self.parameters,
                    method="least_squares",
                    nan_policy="propagate",
                    jac=lambda parameters, **_: self.jacobian(
                        curve, *at_values(parameters), rough=True
                    ),
                    x_scale=scale,
                    ftol=TOLERANCE,
                    xtol=1e-14,
                    gtol=1e-15,
                    max_nfev=STEPS_PER_PARAMETER * len(self.free),
                )
            result.call_kws = None  # it holds these local functions, which cannot be pickled
            return result

        # A search can run off to a far value, such as a curve without a ceiling. Steps on another
        # scale take another way, so we try those until one stays near or two agree.
        best = search_on("jac")
        for scale in (self.sizes(self.start), 1.0):
            if not self._has_run_off(best):
                break
            other = search_on(scale)
            agrees = np.isclose(other.chisqr, best.chisqr, rtol=SAME_FIT)
            best = min(best, other, key=lambda one: (not one.success and agrees, one.chisqr))
            if agrees:
                break
        return best

    def best_x(self, result: MinimizerResult) -> np.ndarray:
        """Read the free parameters of a search's result."""
        return np.array([result.params[name].value for name in self.free], dtype=float)

    def _has_run_off(self, result: MinimizerResult) -> bool:
        """Say whether a search failed, changed a parameter's sign, or ended far from its start."""
        x = self.best_x(result)
        is_far = (np.abs(x) > FAR_FROM_START * self.sizes(self.start)) | (x * self.start < 0)
        return not result.success or bool(is_far.any())

    def polish(self, t: np.ndarray, y: np.ndarray, x: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """Take Gauss-Newton steps in some of the parameters, for as long as they shrink quickly.

        The search stops when the sum of squares is flat, at about six digits. Liang prints eight.
        """
        curve = self.on(t)
        lowest, highest = self.bounds
        here = curve(x)
        largest = LARGEST_POLISH
        for _ in range(MOST_POLISHES if moves.any() else 0):
            units = np.where(x, np.abs(x), 1)[moves]
            jacobian = self.jacobian(curve, x, here)[:, moves] * units
            step = np.linalg.lstsq(jacobian, y - here)[0]
            moved = x.copy()
            moved[moves] += step * units
            is_within = ((lowest <= moved) & (moved <= highest)).all()
            if not (is_within and SMALLEST_POLISH < np.abs(step).max() < largest):
                break
            here = curve(moved)
            if not np.isfinite(here).all():
                break
            x = moved
            largest = np.abs(step).max() / 2
        return x


def _length(values: np.ndarray) -> float:
    """Measure an array by its largest finite value."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _name(function: Callable[..., Any]) -> str:
    """Name a function in a message."""
    name = getattr(function, "__name__", "")
    return f"the function {name!r}" if name.isidentifier() else "the function"


def _takes(function: Callable[..., Any], name: str) -> bool:
    """Say whether a function has an argument of this name, after its first."""
    arguments = list(inspect.signature(function).parameters.values())[1:]
    return any(one.name == name or one.kind is one.VAR_KEYWORD for one in arguments)


def _with_defaults(function: Callable[..., Any], start: dict[str, Any]) -> dict[str, Any]:
    """List the arguments in the function's order. As in lmfit, a default number is a start too."""
    if not callable(function) or not inspect.signature(function).parameters:
        raise FitError("the model must come first, as a function of t and then of its parameters")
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
            raise FitError(f"{_name(function)} needs a starting value for {name}, such as {name}=1")
    return given | start


def _is_number(value: object) -> bool:
    """Say whether a value is a number, and not True or False."""
    return isinstance(value, Real) and not isinstance(value, bool)


def _settings(name: str, value: Any) -> dict[str, Any] | None:
    """Read a parameter's settings. Return None for an argument that is passed on as it is."""
    if isinstance(value, lmfit.Parameter):
        return {setting: getattr(value, setting) for setting in SETTINGS}
    if _is_number(value):
        value = {"value": value}
    if not isinstance(value, dict):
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
