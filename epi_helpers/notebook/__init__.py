"""What a notebook shows and judges: the ledger of claims, and tables, figures and sliders."""

from epi_helpers.notebook import display, explorer, notice, plots
from epi_helpers.notebook.ledger import Ledger

__all__ = ["Ledger", "display", "explorer", "notice", "plots"]
