"""Four coronavirus-modelling papers, reproduced, and their methods for your own outbreak."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epi_helpers.errors import DataWarning, FitError, InputError

if TYPE_CHECKING:
    from epi_helpers.forecasting.predict import forecast, forecast_wave, forecast_weeks
    from epi_helpers.forecasting.scoring import backtest, summarise_backtest
    from epi_helpers.outbreak import fit_each, fit_outbreak
    from epi_helpers.reading import read_cases

__all__ = [
    "DataWarning",
    "FitError",
    "InputError",
    "backtest",
    "fit_each",
    "fit_outbreak",
    "forecast",
    "forecast_wave",
    "forecast_weeks",
    "read_cases",
    "summarise_backtest",
]

# Imported on first use, so that reading a file does not wait for SciPy and lmfit.
_HOMES = {
    "backtest": "forecasting.scoring",
    "fit_each": "outbreak",
    "fit_outbreak": "outbreak",
    "forecast": "forecasting.predict",
    "forecast_wave": "forecasting.predict",
    "forecast_weeks": "forecasting.predict",
    "read_cases": "reading",
    "summarise_backtest": "forecasting.scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
