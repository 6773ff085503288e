"""Ticks that read well: dates at even steps, and numbers with thousands separators."""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, DateFormatter, num2date
from matplotlib.ticker import Formatter, FuncFormatter, NullFormatter

STEPS_IN_DAYS = (1, 2, 4, 7, 14, 21, 28, 42)
LONGER_STEPS = (56, 91, 182)  # for a narrow panel, where "Mar 2020" would be too wide
MONTHS_UP_TO = 3 * 365  # days; a longer axis is labelled with years alone


def format_ticks(ax: Axes, most_dates: int = 6) -> None:
    """Format both axes of a panel, with at most so many dates on each."""
    for axis in (ax.xaxis, ax.yaxis):
        has_our_dates = isinstance(axis.get_major_formatter(), _DaysWithYear)
        if has_our_dates or isinstance(axis.get_major_locator(), AutoDateLocator):
            _format_dates(axis, most_dates)
        elif axis.get_converter() is None:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):z,.12g}"))
            axis.set_minor_formatter(NullFormatter())


def _format_dates(axis: Axis, most_dates: int) -> None:
    """Use even steps where they fit, since the automatic ticks crowd where two months meet."""
    first, last = axis.get_view_interval()
    days = last - first
    steps = STEPS_IN_DAYS + LONGER_STEPS if most_dates <= 2 else STEPS_IN_DAYS
    step = next((step for step in steps if days / step <= most_dates), None)
    if step:
        axis.set_ticks(range(int(first) + 1 + step // 4, int(last) + 1, step))
        axis.set_major_formatter(_DaysWithYear())
    else:
        axis.set_major_locator(AutoDateLocator(tz="UTC", minticks=2, maxticks=most_dates + 1))
        axis.set_major_formatter(DateFormatter("%b %Y" if days < MONTHS_UP_TO else "%Y", tz="UTC"))


class _DaysWithYear(Formatter):
    """Writes a day and its month, with the year below the first tick of each year."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        date = num2date(x, tz="UTC")
        return f"{date.day} {date:%b}"

    def format_ticks(self, values: list[float]) -> list[str]:
        years = [num2date(value, tz="UTC").year for value in values]
        return [
            self(value) + ("" if year == before else f"\n{year}")
            for value, year, before in zip(values, years, [None, *years], strict=False)
        ]
