"""The toolkit for a reader's own file. The four papers' notebooks need none of it.

`reading` turns a file into counts, `surveillance` decides which reports to trust, `forecasting`
looks ahead, and `outbreak` sums up one series.
"""
