"""Four coronavirus-modelling papers, reproduced, and their methods for your own outbreak."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epi_helpers.common.errors import DataWarning, FitError, InputError
from epi_helpers.common.version import __version__ as __version__

if TYPE_CHECKING:
    from epi_helpers.fitting import (
        bootstrap_logistic,
        fit_kt,
        fit_logistic,
        fit_model,
        fit_salir,
        fit_sard,
        fit_two_compartment,
    )
    from epi_helpers.models.equations import integrate
    from epi_helpers.own_data.forecasting.predict import forecast, forecast_wave, forecast_weeks
    from epi_helpers.own_data.forecasting.scoring import backtest, summarise_backtest
    from epi_helpers.own_data.outbreak import fit_each, fit_outbreak
    from epi_helpers.own_data.reading import read_cases

__all__ = [
    "DataWarning",
    "FitError",
    "InputError",
    "backtest",
    "bootstrap_logistic",
    "fit_each",
    "fit_kt",
    "fit_logistic",
    "fit_model",
    "fit_outbreak",
    "fit_salir",
    "fit_sard",
    "fit_two_compartment",
    "forecast",
    "forecast_wave",
    "forecast_weeks",
    "integrate",
    "read_cases",
    "summarise_backtest",
]

# Imported on first use, so that reading a file does not wait for SciPy and lmfit.
_HOMES = {
    "bootstrap_logistic": "fitting",
    "fit_kt": "fitting",
    "fit_logistic": "fitting",
    "fit_model": "fitting",
    "fit_salir": "fitting",
    "fit_sard": "fitting",
    "fit_two_compartment": "fitting",
    "integrate": "models.equations",
    "backtest": "own_data.forecasting.scoring",
    "fit_each": "own_data.outbreak",
    "fit_outbreak": "own_data.outbreak",
    "forecast": "own_data.forecasting.predict",
    "forecast_wave": "own_data.forecasting.predict",
    "forecast_weeks": "own_data.forecasting.predict",
    "read_cases": "own_data.reading",
    "summarise_backtest": "own_data.forecasting.scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
