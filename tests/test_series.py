"""Dated counts."""

from helpers import dated

from epi_helpers.series import spread_backlog


def test_spreading_a_backlog_keeps_the_ends():
    assert list(spread_backlog(dated([0, 10, 40, 100, 110]), "2020-03-04")) == [0, 20, 80, 100, 110]
