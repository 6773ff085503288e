"""A reader's function for `fit_model`: its parameters, and its values on some days."""

import inspect
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy.integrate import ODEintWarning

from epi_helpers.common.blame import blame, name_of
from epi_helpers.common.errors import FitError
from epi_helpers.common.wording import some
from epi_helpers.fitting.search import Space

if TYPE_CHECKING:
    import lmfit

ONE_SERIES = (
    "We fit one series, without weights. For several, use lmfit: docs/adding-a-paper.md has a "
    'recipe, under "Any fitter"'
)


class Setting(NamedTuple):
    """A parameter, in lmfit's words."""

    value: Any = 0.0
    vary: bool = True
    min: float = -np.inf
    max: float = np.inf
    expr: str | None = None


@dataclass(frozen=True, eq=False)
class ReadersFunction:
    """A function with the `settings` of its parameters. An array `x` holds their values."""

    function: Callable[..., Any]
    settings: dict[str, Setting]
    arguments: list[str]  # the parameters that the function takes; others serve a constraint
    options: dict[str, Any]  # its arguments that are passed on as they are
    constraints: "lmfit.Parameters | None"

    @classmethod
    def of(cls, function: Callable[..., Any], start: dict[str, Any]) -> Self:
        """Match the starting values to a function's arguments, or say what is wrong with them."""
        taken = list(inspect.signature(function).parameters.values())[1:]
        given = _with_defaults(function, taken, start)
        settings = {name: one for name in given if (one := _setting(name, given[name]))}
        names = [one.name for one in taken]
        arguments = [*given] if any(one.kind is one.VAR_KEYWORD for one in taken) else names
        in_constraints = re.findall(r"\w+", " ".join(one.expr or "" for one in settings.values()))
        for name in given:
            if name not in arguments + in_constraints:
                message = f"{name_of(function)} has no parameter {name!r}; it has {some(names, 20)}"
                raise FitError(f"{message}. {ONE_SERIES}" if name == "weights" else message)
        if not any(one.vary for one in settings.values()):
            raise FitError(f"{name_of(function)} has no parameter left to fit")
        options = {name: given[name] for name in given if name not in settings}
        constraints = _constraints(settings) if in_constraints else None
        return cls(
            function, settings, [n for n in settings if n in arguments], options, constraints
        )

    @property
    def name(self) -> str:
        """The function, as a message names it."""
        return name_of(self.function)

    def start_and_space(self) -> tuple[np.ndarray, Space]:
        """Give the starting values, and where the search may go from them."""
        start, free, low, high = np.array([one[:4] for one in self.settings.values()], float).T
        space = Space(low, high, free.astype(bool), np.where(start, np.abs(start), 1))
        return space.clip(start), space

    def with_whole_numbers(self) -> Self:
        """Pass held integers on as they are, for a function that counts or indexes with them."""
        held = {
            name: self.settings[name] for name in self.arguments if not self.settings[name].vary
        }
        whole = {name: one.value for name, one in held.items() if isinstance(one.value, Integral)}
        return replace(self, options=self.options | whole)

    def values(self, x: np.ndarray) -> dict[str, float]:
        """Name every parameter's value, also of those that follow from others."""
        values = dict(zip(self.settings, x.tolist(), strict=True))
        if self.constraints is None:
            return values
        for name, setting in self.settings.items():
            if setting.vary:
                self.constraints[name].value = values[name]
        return {name: float(one.value) for name, one in self.constraints.items()}

    def __call__(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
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
            curve = np.array(returned, dtype=float) if np.isrealobj(returned) else None
        except (TypeError, ValueError):
            curve = None
        if curve is None or returned is None or curve.shape != t.shape:
            raise FitError(
                f"{self.name} must return one count for each of the {len(t)} days in t, and "
                f"returned {_described(returned)}"
            )
        return curve

    def or_nan(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Call the function. Its values are NaN if it fails."""
        try:
            return self(t, x)
        except FitError:
            return np.full(len(t), np.nan)


def _described(returned: Any) -> str:
    """Say what a function returned in the place of one series."""
    if isinstance(returned, tuple | list) and any(map(np.ndim, returned)):
        return f"{len(returned)} values or series. {ONE_SERIES}"
    if np.ndim(returned) > 1:
        return f"a table of shape {np.shape(returned)}. {ONE_SERIES}"
    is_real_series = np.ndim(returned) and np.asarray(returned).dtype.kind in "iuf"
    return f"{len(returned)} counts" if is_real_series else f"{returned!r:.60}"


def _with_defaults(
    function: Callable[..., Any], taken: list[inspect.Parameter], start: dict[str, Any]
) -> dict[str, Any]:
    """List the arguments in the function's order. As in lmfit, a default number is a start too."""
    given = {}
    fixed = getattr(function, "keywords", {})  # by functools.partial
    for argument in taken:
        name = argument.name
        takes_many = argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
        if name in start:
            given[name] = start[name]
        elif _is_number(argument.default) and name not in fixed:
            given[name] = argument.default
        elif argument.default is argument.empty and not takes_many:
            raise FitError(
                f"{name_of(function)} needs a starting value for {name}, such as {name}=1"
            )
    return given | start


def _is_number(value: object) -> bool:
    """Say whether a value is a number, and not True or False."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def _setting(name: str, value: Any) -> Setting | None:
    """Read a parameter's settings. Return None for an argument that is passed on as it is."""
    if _is_number(value):
        value = {"value": value}
    elif hasattr(value, "brute_step"):  # an lmfit.Parameter
        value = {field: getattr(value, field) for field in Setting._fields}
    if not isinstance(value, dict) or value.keys().isdisjoint(Setting._fields):
        return None
    if unknown := [key for key in value if key not in Setting._fields]:
        raise FitError(
            f"{name} has no setting {unknown[0]!r}; choose from {', '.join(Setting._fields)}"
        )
    setting = Setting(**value)
    if not (_is_number(setting.min) and _is_number(setting.max) and setting.min < setting.max):
        raise FitError(f"the bounds of {name} must be numbers, with min below max")
    if setting.expr:
        return setting._replace(value=0.0, vary=False)
    start = value.get("value")
    if not (_is_number(start) and np.isfinite(setting.value)):
        raise FitError(f"the starting value of {name} must be a finite number, not {start!r}")
    return setting


def _constraints(settings: dict[str, Setting]) -> "lmfit.Parameters":
    """Let lmfit work out the parameters that follow from others, which may come after them."""
    import lmfit  # slow to import

    parameters = lmfit.Parameters()
    try:
        for name, one in settings.items():
            parameters.add(name, float(one.value), one.vary, one.min, one.max)
        for name, one in settings.items():
            if one.expr:
                parameters[name].expr = one.expr
        parameters.update_constraints()
    except Exception as error:  # whatever the constraint's own arithmetic raises
        raise FitError(f"lmfit cannot use these parameters: {error}") from None
    return parameters
