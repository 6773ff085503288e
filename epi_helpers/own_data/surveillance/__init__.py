"""A user's counts made ready for analysis: which reports can be trusted, and where the waves begin
and end.
"""
