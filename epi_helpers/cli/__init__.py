"""The command line: its options, and errors without a traceback."""

import argparse
import io
import os
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

from epi_helpers.common.errors import DataWarning, InputError

_METHODS = "damped (ours), flat, logistic, kt or sard"


def _add_file_options(parser: argparse.ArgumentParser, several_regions: bool = False) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a CSV, TSV, .csv.gz or xlsx file of counts, or a line list"
    )
    what = (
        "a region; may be repeated (default: every region)"
        if several_regions
        else "the region, where the file has several"
    )
    parser.add_argument("--region", metavar="NAME", action="append", help=what)
    parser.add_argument("--start", metavar="DATE", help="the first date to use, such as 2020-03-01")
    parser.add_argument("--end", metavar="DATE", help="the last date to use")
    parser.add_argument(
        "--from-zero",
        action="store_true",
        help="leave out the cases before --start, as for a later wave",
    )
    group = parser.add_argument_group("where the file is ambiguous")
    group.add_argument(
        "--date-order", choices=["dmy", "mdy", "ymd"], help="day, month or year first"
    )
    group.add_argument(
        "--counts",
        choices=["new", "cumulative", "rows"],
        help="what the counts are; rows: one case each",
    )
    group.add_argument("--calendar", choices=["iso", "mmwr"], help="the calendar of numbered weeks")
    group.add_argument(
        "--dated-by", choices=["start", "end"], help="which day of its week or month a date is"
    )
    group.add_argument("--year", type=int, help="the year of the first date, where dates have none")
    group.add_argument(
        "--column",
        metavar="[ROLE=]NAME",
        action="append",
        help="the column of cases, or a sum A+B; or of date=, year=, month=, week=, day=, "
        "region=, recovered=, deaths=,"
        " group= (to add up over), unused=",
    )
    group.add_argument(
        "--only",
        metavar="NAME=VALUE",
        action="append",
        help="keep the rows with this value in a column",
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument(
        "--encoding", metavar="NAME", help="the encoding of a text file, such as cp1251"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epi-helpers",
        description=(
            "Reproduce four coronavirus-modelling papers, and run their methods on your own counts."
        ),
    )
    parser.add_argument(
        "--version", action="version", version=f"epi-helpers {version('epi-helpers')}"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> Any:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    notebooks: dict[str, Any] = {
        "nargs": "*",
        "metavar": "NOTEBOOK",
        "help": "a path, or part of a name such as 03 or zhou (default: all)",
    }
    reproduce = command(
        "reproduce", "execute the notebooks and their variants, and write the reports"
    )
    reproduce.add_argument("notebooks", **notebooks)
    reproduce.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("reports"),
        help="the folder to write (default: reports)",
    )
    reproduce.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        metavar=("NAME", "VALUE"),
        action="append",
        default=[],
        help="set a notebook parameter; may be repeated",
    )
    reproduce.add_argument(
        "--quick", action="store_true", help="skip the variants, which makes it a partial run"
    )
    command(
        "init", "copy the notebooks and their claims out for editing; overwrites nothing"
    ).add_argument("folder", metavar="DIR", type=Path)
    command("refresh", "execute notebooks and save their outputs in place").add_argument(
        "notebooks", **notebooks
    )

    _add_file_options(
        command("cases", "print the cumulative counts that a file holds, as CSV"),
        several_regions=True,
    )
    fit = command(
        "fit",
        "list the waves, the current one's likely total, the growth rate and Liang's logistic fit",
    )
    _add_file_options(fit)
    form = fit.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument(
        "--each", action="store_true", help="print a CSV row for every region, or for each --region"
    )
    report = command("report", "write a report on one outbreak, as one HTML page")
    _add_file_options(report)
    report.add_argument(
        "--out", metavar="PAGE.html", type=Path, required=True, help="the page to write"
    )
    report.add_argument(
        "--population", metavar="N", type=int, help="for the SALIR curve, with --lockdown"
    )
    report.add_argument("--lockdown", metavar="DATE", help="the day on which control began")

    forecast = command("forecast", "forecast new cases, as CSV of quantiles")
    forecast.add_argument(
        "--method", metavar="NAME", default="damped", help=f"{_METHODS} (default: damped)"
    )
    backtest = command("backtest", "score the forecast methods on a file's own past, as CSV")
    backtest.add_argument(
        "--method",
        metavar="NAME",
        action="append",
        help=f"{_METHODS}; may be repeated (default: all)",
    )
    backtest.add_argument(
        "--each",
        action="store_true",
        help="print each forecast's scores and failure, not their means",
    )
    for sub, default in ((forecast, "the last date"), (backtest, "weekly")):
        _add_file_options(sub, several_regions=True)
        sub.add_argument(
            "--as-of",
            metavar="DATE",
            action="append",
            help=f"forecast from this date; may be repeated (default: {default})",
        )
        span = sub.add_mutually_exclusive_group()
        totals = "the total of the next 1 to 14 days; may be repeated (default: 7 and 14)"
        span.add_argument("--horizon", metavar="DAYS", type=int, action="append", help=totals)
        span.add_argument(
            "--weeks",
            metavar="N",
            type=int,
            help="each of 1 to 4 weeks, as the US forecast hubs ask",
        )
        if sub is forecast:
            span.add_argument(
                "--wave", action="store_true", help="the cases still to come in the current wave"
            )
    forecast.add_argument(
        "--target", metavar="NAME", help="with --weeks: the hub's target, such as 'wk inc flu hosp'"
    )
    for sub in (fit, report):
        sub.add_argument(
            "--generation-time",
            metavar=("MEAN", "SD"),
            nargs=2,
            type=float,
            help="in days; adds the reproduction number",
        )
    for sub in (fit, report, forecast, backtest):
        sub.add_argument(
            "--drop-last",
            metavar="DAYS",
            type=int,
            default=0,
            help="leave out the last, incomplete days",
        )
        sub.add_argument(
            "--as-reported",
            action="store_true",
            help="take pauses, backlogs and falls as they stand",
        )
    return parser


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Whatever the locale, so that any region's name can be piped.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        from epi_helpers.cli import commands  # after parsing, so that --help is instant

        # The commands print them plainly.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            getattr(commands, options.command)(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        # Open questions: offer this very command, with the answers added.
        if hasattr(error, "command"):
            error.command = ["epi-helpers", *(sys.argv[1:] if arguments is None else arguments)]
        print(f"epi-helpers: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
