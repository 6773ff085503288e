"""What each command does with its options. Each imports only what it needs, to start quickly."""

import json
import math
import re
import sys
from argparse import Namespace
from typing import Any

import pandas as pd

import epi_helpers
from epi_helpers.common.errors import InputError
from epi_helpers.own_data.options import NAMES as READER_OPTIONS


def reproduce(options: Namespace) -> None:
    """Run the notebooks, and write the reports."""
    from epi_helpers.reporting import build

    index = build.reproduce(options.notebooks, options.out, dict(options.parameters), options.quick)
    print(f"Wrote {index}")


def init(options: Namespace) -> None:
    """Copy the notebooks and their claims into a folder."""
    from epi_helpers.reporting import notebooks

    for path, copied in notebooks.copy_out(options.folder).items():
        print(f"Copied {path}" if copied else f"Kept {path}, which already exists")


def refresh(options: Namespace) -> None:
    """Run the notebooks, and save their outputs in place."""
    from epi_helpers.reporting import build

    build.refresh(options.notebooks)


def report(options: Namespace) -> None:
    """Write one page on the user's outbreak."""
    from epi_helpers.common.dates import to_date
    from epi_helpers.own_data.surveillance.prepare import check_drop_last
    from epi_helpers.own_data.surveillance.trend import checked_generation_time
    from epi_helpers.reporting import build
    from epi_helpers.series import single_region

    if (options.population is None) != (options.lockdown is None):
        raise InputError("the SALIR curve needs both --population and --lockdown")
    if options.lockdown is not None:
        to_date(options.lockdown, "--lockdown")
        if options.population <= 0:
            raise InputError("--population must be above zero")
    check_drop_last(options.drop_last)
    if options.generation_time:
        checked_generation_time(options.generation_time)
    single_region(_read(options))  # a bad file fails here, before a kernel starts
    names = ("file", *READER_OPTIONS, "population", "lockdown", "generation_time")
    given = {name: getattr(options, name) for name in names} | _preparation(options)
    given["from_command"] = True
    given["region"] = next(filter(None, options.region or []), None)
    build.report(options.out, {name: value for name, value in given.items() if value is not None})
    print(f"Wrote {options.out}")


def cases(options: Namespace) -> None:
    """Print the cumulative counts of a file."""
    table = _read(options)
    _print_csv(table.astype(dict.fromkeys(("confirmed", "recovered", "deaths"), "Int64")), "region")


def fit(options: Namespace) -> None:
    """Print what can be said of one region, or a row for each."""
    table = _read(options)
    choices = _preparation(options) | {"generation_time": options.generation_time}
    from epi_helpers.own_data.outbreak import conclusions, estimates, wave_table

    if options.each:
        rows = epi_helpers.fit_each(table, **choices, progress=_show_progress)
        _tell(
            [
                f"No fit for {row.region!r}: {row.failure}"
                for row in rows.itertuples()
                if row.failure
            ]
        )
        if (rows.failure != "").all():
            raise InputError("no region could be fitted")
        _print_csv(rows, "region")
        return
    row = epi_helpers.fit_outbreak(table, **choices)
    if options.json:
        row["warnings"] = row.warnings + table.attrs["warnings"]
        print(json.dumps(_plain(row.to_dict()), indent=2, ensure_ascii=False, allow_nan=False))
        return
    print(*conclusions(row), "", sep="\n")
    if row.waves:
        print(wave_table(row).to_string(index=False), end="\n\n")
    for label, (value, ends) in estimates(row).iterrows():
        print(f"{label:<36}{value:>15}   {ends and f'(95%: {ends})'}".rstrip())
    if row.warnings:
        print("", *(f"Warning: {warning}" for warning in row.warnings), sep="\n")


def _show_progress(done: int, regions: int) -> None:
    """Count the regions on a terminal, or at every tenth in a log."""
    if sys.stderr.isatty():
        print(
            f"\rFitted {done} of {regions} regions",
            end="\n" if done == regions else "",
            file=sys.stderr,
            flush=True,
        )
    elif done * 10 // regions > (done - 1) * 10 // regions:
        _tell([f"Fitted {done} of {regions} regions"])


def forecast(options: Namespace) -> None:
    """Print the quantiles of a forecast."""
    if options.target is not None and options.weeks is None:
        raise InputError("--target names the target of --weeks")
    if options.wave and options.method != "damped":
        raise InputError("--wave has one method only; leave out --method")
    cases = _read(options)
    choices = _preparation(options)
    if options.wave:
        table = epi_helpers.forecast_wave(cases, options.as_of, **choices)
    elif options.weeks is not None:
        choices |= {"target": options.target, "method": options.method}
        table = epi_helpers.forecast_weeks(cases, options.weeks, options.as_of, **choices)
    else:
        table = epi_helpers.forecast(
            cases, options.as_of, options.horizon or (7, 14), options.method, **choices
        )
    _tell(table.attrs["notes"] + table.attrs["skipped"] + _warnings(table))
    if table.empty:
        raise InputError("no forecast could be made")
    _print_csv(table.round({"value": 2}), "location", "target")


def backtest(options: Namespace) -> None:
    """Print the scores of the forecast methods on the file's own past."""
    from epi_helpers.own_data.forecasting.predict import METHODS

    table = _read(options)
    if (regions := table.region.nunique()) > 10:
        _tell(
            [
                f"Backtesting {regions} regions may take minutes; --region, --end and --method "
                "narrow it."
            ]
        )
    horizons = options.horizon or (7, 14)
    methods = options.method or METHODS
    scores = epi_helpers.backtest(
        table, options.as_of, horizons, methods, weeks=options.weeks, **_preparation(options)
    )
    _tell(scores.attrs["skipped"] + _warnings(scores))
    failures = scores[scores.failure != ""].groupby(["method", "failure"]).size()
    _tell(
        [
            f"{method} failed in {count} forecasts: {why}"
            for (method, why), count in failures.items()
        ]
    )
    shown = scores if options.each else epi_helpers.summarise_backtest(scores)
    _print_csv(
        shown.round(dict.fromkeys(shown.select_dtypes("float"), 4)),
        "region" if options.each else "method",
    )


def _read(options: Namespace) -> pd.DataFrame:
    """Read the user's file, and say how it was read."""
    table = epi_helpers.read_cases(
        options.file, **{name: getattr(options, name) for name in READER_OPTIONS}
    )
    _tell(table.attrs["notes"] + _warnings(table))
    return table


def _preparation(options: Namespace) -> dict[str, Any]:
    """Return the options that say which reports to trust."""
    return {"drop_last": options.drop_last, "as_reported": options.as_reported}


def _warnings(table: pd.DataFrame) -> list[str]:
    """Return a result's warnings as lines to print."""
    return [f"Warning: {warning}" for warning in table.attrs["warnings"]]


def _tell(lines: list[str]) -> None:
    """Print lines on standard error."""
    for line in lines:
        print(line, file=sys.stderr)


def _print_csv(table: pd.DataFrame, *text_columns: str) -> None:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula.

    The reader removes it.
    """
    for column in text_columns:
        guarded = {name: re.sub(r"^(?=[=+\-@])", "'", name) for name in table[column].unique()}
        table = table.assign(**{column: table[column].map(guarded)})
    table.to_csv(sys.stdout, index=False, lineterminator="\n")


def _plain(value: Any) -> Any:
    """A value as JSON can hold it: what is unknown or unbounded becomes null."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value != value or value in (math.inf, -math.inf):  # NaN and NaT differ from themselves
        return None
    return f"{value:%Y-%m-%d}" if hasattr(value, "strftime") else value
