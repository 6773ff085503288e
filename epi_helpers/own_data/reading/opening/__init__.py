"""The first stage: turn a file, a workbook or a DataFrame into delimited text."""

UNSAVED = "#UNSAVED"  # stands for a formula whose value a workbook does not hold
