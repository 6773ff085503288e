"""One small table of counts, and ways to spell it."""

import numpy as np
import pandas as pd

DATES = pd.date_range("2020-01-28", periods=18)


NEW = [900, 250, 130, 400, 90, 700, 1500, 320, 810, 0, 660, 1200, 45, 980, 310, 2000, 150, 730]


TOTALS = list(np.cumsum(NEW))


def text(header="date,confirmed", date="%Y-%m-%d", counts=TOTALS, row="{date},{count}"):
    spell = date if callable(date) else lambda day: day.strftime(date)
    return (
        "\n".join(
            [
                header,
                *(row.format(date=spell(d), count=c) for d, c in zip(DATES, counts, strict=True)),
            ]
        )
        + "\n"
    )


def assert_clean(table):
    assert list(table.columns) == ["date", "region", "confirmed", "recovered", "deaths"]
    assert list(table.date) == list(DATES)
    assert list(table.confirmed) == TOTALS


def grouped(separator, suffix=""):
    return [f"{count:,}".replace(",", separator) + suffix for count in TOTALS]
