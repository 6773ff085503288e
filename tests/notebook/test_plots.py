"""The figure helpers."""

import matplotlib
import numpy as np
import pandas as pd
from helpers import dated

from epi_helpers.common.drawing import format_ticks
from epi_helpers.notebook import display, pictures, plots


def test_a_figure_has_our_style_and_leaves_the_users_settings_alone():
    with matplotlib.rc_context({"lines.linewidth": 9, "timezone": "America/New_York"}):
        before = dict.copy(matplotlib.rcParams)
        ax = plots.panels()
        plots.line(ax, dated([1, 2, 3]))
        with display.collected():
            plots.show(ax, "A line.", "It rises.")
        assert dict.copy(matplotlib.rcParams) == before
        assert ax.lines[0].get_linewidth() < 9
        assert ax.xaxis.get_major_formatter().format_ticks([18322, 18323]) == ["Mar", "02"]


def test_every_column_gets_a_line_of_its_own_look():
    ax = plots.panels()
    plots.lines(ax, pd.DataFrame(np.eye(14)))
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 14


def test_an_open_end_is_an_arrow():
    ax = plots.estimates(pd.Series({"a": 0.1, "b": 0.2}), [(0.02, np.inf), (0.1, 0.3)], "Rate")
    [[start, end], _] = ax.collections[0].get_segments()
    assert (start[0], end[0]) == (0.02, ax.get_xlim()[1]) and ax.get_xlim()[1] > 0.3
    assert [line.get_marker() for line in ax.lines] == ["o", ">"]


def test_a_figure_has_the_users_font():
    with matplotlib.rc_context({"font.sans-serif": ["STIXGeneral"]}):
        ax = plots.panels(title="Henan")
        assert "STIXGeneral" in pictures.as_svg(ax.figure)


def test_a_month_stands_beside_the_dates_only_where_no_tick_names_one():
    def beside(days):
        ax = plots.panels()
        plots.line(ax, dated(range(days), start="2020-03-03"))
        format_ticks(ax, most_dates=7)
        ax.figure.draw_without_rendering()
        return ax.xaxis.get_offset_text().get_text()

    assert (beside(10), beside(90)) == ("Mar 2020", "2020")
