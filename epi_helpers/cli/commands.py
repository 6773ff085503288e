"""What each command does with its options. Each imports only what it needs, to start quickly."""

import json
import math
import sys
from argparse import Namespace
from typing import Any

import pandas as pd

import epi_helpers
from epi_helpers.common.errors import FitError, InputError
from epi_helpers.common.spreadsheet import as_text
from epi_helpers.own_data.options import NAMES as READER_OPTIONS


def reproduce(options: Namespace) -> None:
    """Run the notebooks, and write the reports or check the stored ones."""
    from epi_helpers.reporting import build, check
    from epi_helpers.reporting.runs import Depth

    depth = Depth.FULL
    if options.quick:
        depth = Depth.QUICK
    elif options.stored_variants:
        depth = Depth.STORED_VARIANTS
    parameters = dict(options.parameters)
    if options.check:
        if options.stored_variants:
            raise InputError("--check cannot test stored variants; use --quick to leave them out")
        print(check.check(options.notebooks, options.out, parameters, depth, options.jobs))
        return
    index = build.reproduce(options.notebooks, options.out, parameters, depth, options.jobs)
    print(f"Wrote {index}")


def init(options: Namespace) -> None:
    """Copy the notebooks and their claims into a folder."""
    from epi_helpers.reporting import notebooks

    for path, copied in notebooks.copy_out(options.folder).items():
        print(f"Copied {path}" if copied else f"Kept {path}, which already exists")


def new(options: Namespace) -> None:
    """Write the notebook and the lists with which a paper starts."""
    from epi_helpers.reporting import notebooks

    for path in notebooks.start_paper(options.key):
        print(f"Wrote {path}")
    command = f"epi-helpers reproduce {options.key}.ipynb"
    print(f"To make its page and store its results: {command}")
    print(f"To check those from then on: {command} --check")


def refresh(options: Namespace) -> None:
    """Run the notebooks, and save their outputs in place."""
    from epi_helpers.reporting import build

    build.refresh(options.notebooks, options.jobs)


def describe(options: Namespace) -> None:
    """Record the runs with which the notebooks' notices compare."""
    from epi_helpers.reporting.describe import record

    for path in record(options.notebooks, options.jobs):
        print(f"Wrote {path}")


def report(options: Namespace) -> None:
    """Write one page on the user's outbreak."""
    from epi_helpers.common.dates import to_date
    from epi_helpers.own_data.forecasting.population import check_population
    from epi_helpers.own_data.surveillance.prepare import check_drop_last
    from epi_helpers.own_data.surveillance.trend import checked_generation_time
    from epi_helpers.reporting import build
    from epi_helpers.series import single_region

    check_population(options.population)
    if options.lockdown is not None:
        if options.population is None:
            raise InputError("the SALIR curve needs both --population and --lockdown")
        to_date(options.lockdown, "--lockdown")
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
    """Print a briefing on one region, or all its fields, or a row for each region."""
    choices = _preparation(options) | {"generation_time": options.generation_time}
    if options.each:
        if options.population is not None:
            raise InputError("--population is that of one region; leave out --each")
        _fit_each(_read(options), choices)
        return
    # The briefing itself says what was read, and what is in doubt.
    table = _read(options, quietly=not (options.json or options.details))
    try:
        row = epi_helpers.fit_outbreak(table, population=options.population, **choices)
    except FitError:
        if not (options.json or options.details):
            _tell(table.attrs["notes"] + _warnings(table))
        raise
    if options.json:
        row["warnings"] = row.warnings + table.attrs["warnings"]
        print(json.dumps(_plain(row.to_dict()), indent=2, ensure_ascii=False, allow_nan=False))
    elif options.details:
        _print_details(row)
    else:
        _print_briefing(row, table)


def _print_briefing(row: pd.Series, table: pd.DataFrame) -> None:
    """Print the briefing, and say where the rest is."""
    from epi_helpers.own_data.outbreak import briefing

    paragraphs, warnings = briefing(row, table)
    rest = "Add --details for the waves, the papers' methods and the notes on the file."
    print(*paragraphs, *(f"Warning: {warning}" for warning in warnings), rest, sep="\n\n")


def _print_details(row: pd.Series) -> None:
    """Print the briefing's paragraphs, the waves, Liang's row, and every warning."""
    from epi_helpers.own_data.outbreak import conclusions, estimates, on_liang, wave_table

    print(*conclusions(row), sep="\n\n", end="\n\n")
    if row.waves:
        print(wave_table(row).to_string(index=False), end="\n\n")
    for label, (value, ends) in estimates(row).iterrows():
        print(f"{label:<46}{value:>15}   {ends and f'(95%: {ends})'}".rstrip())
    warnings = [f"Warning: {one}" for one in row.warnings if one not in row.curve_remarks]
    print("", *on_liang(row), *warnings, sep="\n")


def _fit_each(table: pd.DataFrame, choices: dict[str, Any]) -> None:
    """Print a row for each region, and name those that have no fit."""
    rows = epi_helpers.fit_each(table, **choices, progress=_show_progress)
    failed = rows[rows.failure != ""]
    _tell([f"No fit for {row.region!r}: {row.failure}" for row in failed.itertuples()])
    if len(failed) == len(rows):
        raise InputError("no region could be fitted")
    _print_csv(rows, "region")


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
    choices = _preparation(options) | {"population": options.population}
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
    if options.weeks is not None:
        table["value"] = table.value.map("{:.0f}".format)  # FluSight takes no fractions
    else:
        table["value"] = table.value.round(2)
    _print_csv(table, "location", "target")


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


def _read(options: Namespace, quietly: bool = False) -> pd.DataFrame:
    """Read the user's file, and say how it was read."""
    table = epi_helpers.read_cases(
        options.file, **{name: getattr(options, name) for name in READER_OPTIONS}
    )
    if not quietly:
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
    """Print a table as CSV.

    A leading apostrophe, which the reader removes, keeps a spreadsheet from running a name.
    """
    for column in text_columns:
        guarded = {name: as_text(name) for name in table[column].unique()}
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
