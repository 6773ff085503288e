"""Fits of the models to dated counts. Only `fit_model` needs starting values."""

from epi_helpers.fitting.bootstrap import bootstrap_logistic
from epi_helpers.fitting.compartments import fit_two_compartment
from epi_helpers.fitting.growth_rate import fit_growth_rate
from epi_helpers.fitting.incidence import fit_incidence
from epi_helpers.fitting.kt import fit_kt
from epi_helpers.fitting.logistic import fit_logistic
from epi_helpers.fitting.model import fit_model
from epi_helpers.fitting.salir import fit_salir
from epi_helpers.fitting.sard import fit_sard

__all__ = [
    "bootstrap_logistic",
    "fit_growth_rate",
    "fit_incidence",
    "fit_kt",
    "fit_logistic",
    "fit_model",
    "fit_salir",
    "fit_sard",
    "fit_two_compartment",
]
