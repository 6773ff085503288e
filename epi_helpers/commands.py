"""What each command does with its options. Each imports only what it needs, to start quickly."""

import json
import math
import re
import sys
from argparse import Namespace
from typing import Any

import epi_helpers
from epi_helpers.errors import InputError

_READER_OPTIONS = (
    "region",
    "start",
    "end",
    "from_zero",
    "date_order",
    "counts",
    "year",
    "column",
    "sheet",
    "encoding",
    "calendar",
    "dated_by",
    "only",
)


def reproduce(options: Namespace) -> None:
    from epi_helpers.reporting import build

    print(f"Wrote {build.reproduce(options.notebooks, options.out, dict(options.parameters), options.quick)}")


def init(options: Namespace) -> None:
    from epi_helpers.reporting import notebooks

    for path, copied in notebooks.copy_out(options.folder).items():
        print(f"Copied {path}" if copied else f"Kept {path}, which already exists")


def refresh(options: Namespace) -> None:
    from epi_helpers.reporting import build

    build.refresh(options.notebooks)


def report(options: Namespace) -> None:
    from epi_helpers.reporting import build
    from epi_helpers.series import single_region, to_date

    if (options.population is None) != (options.lockdown is None):
        raise InputError("the SALIR curve needs both --population and --lockdown")
    if options.lockdown is not None:
        to_date(options.lockdown, "--lockdown")
        if options.population <= 0:
            raise InputError("--population must be above zero")
    single_region(_read(options))  # a bad file fails here, before a kernel starts
    given = {name: getattr(options, name) for name in ("file", *_READER_OPTIONS, "population", "lockdown")}
    given["region"] = next(filter(None, options.region or []), None)
    build.report(options.out, {name: value for name, value in given.items() if value is not None})
    print(f"Wrote {options.out}")


def cases(options: Namespace) -> None:
    table = _read(options)
    _print_csv(table.astype(dict.fromkeys(("confirmed", "recovered", "deaths"), "Int64")), "region")


def fit(options: Namespace) -> None:
    table = _read(options)
    from epi_helpers.outbreak import conclusions, estimates

    row = epi_helpers.fit_outbreak(table)
    if options.json:
        row["warnings"] = row.warnings + table.attrs["warnings"]
        print(
            json.dumps(
                {name: _plain(value) for name, value in row.items()}, indent=2, ensure_ascii=False, allow_nan=False
            )
        )
        return
    print(*conclusions(row), "", sep="\n")
    for label, (value, ends) in estimates(row).iterrows():
        print(f"{label:<36}{value:>15}   {ends and f'(95%: {ends})'}".rstrip())
    if row.warnings:
        print("", *(f"Warning: {warning}" for warning in row.warnings), sep="\n")


def forecast(options: Namespace) -> None:
    table = epi_helpers.forecast(_read(options), options.as_of, options.horizon or (7, 14), options.method)
    _tell(table.attrs["skipped"] + [f"Warning: {warning}" for warning in table.attrs["warnings"]])
    if table.empty:
        raise InputError("no forecast could be made")
    _print_csv(table.round({"value": 2}), "location")


def backtest(options: Namespace) -> None:
    from epi_helpers.forecasting.predict import METHODS

    table = _read(options)
    if (regions := table.region.nunique()) > 10:
        _tell([f"Backtesting {regions} regions may take minutes; --region, --end and --method narrow it."])
    scores = epi_helpers.backtest(table, options.as_of, options.horizon or (7, 14), options.method or METHODS)
    _tell(scores.attrs["skipped"])
    failures = scores[scores.failure != ""].groupby(["method", "failure"]).size()
    _tell([f"{method} failed in {count} forecasts: {why}" for (method, why), count in failures.items()])
    shown = scores if options.each else epi_helpers.summarise_backtest(scores)
    _print_csv(shown.round(dict.fromkeys(shown.select_dtypes("float"), 4)), "region" if options.each else "method")


def _read(options: Namespace) -> Any:
    table = epi_helpers.read_cases(options.file, **{name: getattr(options, name) for name in _READER_OPTIONS})
    _tell(table.attrs["notes"] + [f"Warning: {warning}" for warning in table.attrs["warnings"]])
    return table


def _tell(lines: list[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _print_csv(table: Any, text_column: str) -> None:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula. The reader removes it."""
    guarded = {name: re.sub(r"^(?=[=+\-@])", "'", name) for name in table[text_column].unique()}
    table.assign(**{text_column: table[text_column].map(guarded)}).to_csv(sys.stdout, index=False, lineterminator="\n")


def _plain(value: Any) -> Any:
    """A value as JSON can hold it: what is unknown or unbounded becomes null."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return f"{value:%Y-%m-%d}" if hasattr(value, "strftime") else value
