"""Ticks that read well: dates at even steps, and numbers with thousands separators."""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.ticker import FuncFormatter, NullFormatter

STEPS_IN_DAYS = (1, 2, 4, 7, 14, 21, 28, 42)
MONTHS_UP_TO = 3 * 365  # days; a longer axis is labelled with years alone


def format_ticks(ax: Axes, most_dates: int = 6) -> None:
    """Format both axes of a panel, with at most so many dates on each."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_locator(), AutoDateLocator):
            _format_dates(axis, most_dates)
        elif axis.get_converter() is None:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):z,.12g}"))
            axis.set_minor_formatter(NullFormatter())


def _format_dates(axis: Axis, most_dates: int) -> None:
    """Use even steps where they fit, since the automatic ticks crowd where two months meet."""
    first, last = axis.get_view_interval()
    days = last - first
    step = next((step for step in STEPS_IN_DAYS if days / step <= most_dates), None)
    if step:
        axis.set_ticks(range(int(first) + 1 + step // 4, int(last) + 1, step))
        pattern = "%d %b"
    else:
        axis.set_major_locator(AutoDateLocator(tz="UTC", minticks=2, maxticks=most_dates + 1))
        pattern = "%b %Y" if days < MONTHS_UP_TO else "%Y"
    axis.set_major_formatter(DateFormatter(pattern, tz="UTC"))
