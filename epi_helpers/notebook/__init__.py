"""What a notebook shows and judges: the ledger of claims, and tables, figures and sliders."""
