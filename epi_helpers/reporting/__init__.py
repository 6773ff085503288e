"""From notebooks to HTML reports and the ledger."""
