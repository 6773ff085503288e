"""The commands and their options."""

import argparse
from argparse import ArgumentParser
from dataclasses import fields
from pathlib import Path

from epi_helpers.common.version import __version__
from epi_helpers.own_data.options import Options

_METHODS = "damped (ours), flat, logistic, kt or sard"


def build_parser() -> ArgumentParser:
    """Make the parser of the whole command line."""
    parser = ArgumentParser(
        prog="epi-helpers",
        description=(
            "Reproduce four coronavirus-modelling papers, and run their methods on your own counts."
        ),
    )
    parser.add_argument("--version", action="version", version=f"epi-helpers {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, add_options) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_options(command)
    return parser


def _reproduce(parser: ArgumentParser) -> None:
    _add_notebooks(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="the folder to write, or to check (default: reports)",
    )
    parser.add_argument(
        "--check",
        action="store_true",
        help="write nothing, and exit with 1 if a result is not the stored one",
    )
    parser.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        metavar=("NAME", "VALUE"),
        action="append",
        default=[],
        help="set a notebook parameter; may be repeated",
    )
    depth = parser.add_mutually_exclusive_group()
    depth.add_argument(
        "--stored-variants",
        action="store_true",
        help="take the variants' results from reports/variants.csv, and run only those that are "
        "out of date",
    )
    depth.add_argument(
        "--quick",
        action="store_true",
        help="run no variants and no sliders",
    )


def _init(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path)


def _new(parser: ArgumentParser) -> None:
    parser.add_argument("key", metavar="KEY", help="the paper's short name, such as althaus2014")


def _cases(parser: ArgumentParser) -> None:
    _add_file_options(parser)


def _fit(parser: ArgumentParser) -> None:
    _add_file_options(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument(
        "--details",
        action="store_true",
        help="also print the waves, the papers' methods, every warning, and how the file was read",
    )
    form.add_argument("--json", action="store_true", help="print every field as JSON")
    form.add_argument(
        "--each", action="store_true", help="print a CSV row for every region, or for each --region"
    )
    _add_population(parser)
    _add_generation_time(parser)
    _add_preparation(parser)


def _report(parser: ArgumentParser) -> None:
    _add_file_options(parser)
    parser.add_argument(
        "--out", metavar="PAGE.html", type=Path, required=True, help="the page to write"
    )
    _add_population(parser)
    parser.add_argument(
        "--lockdown",
        metavar="DATE",
        help="when control began; with --population, adds Zhou's model",
    )
    _add_generation_time(parser)
    _add_preparation(parser)


def _forecast(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--method", metavar="NAME", default="damped", help=f"{_METHODS} (default: damped)"
    )
    _add_file_options(parser)
    span = _add_origins_and_span(parser, default_origin="the last date")
    span.add_argument(
        "--wave", action="store_true", help="the cases still to come in the current wave"
    )
    parser.add_argument(
        "--target", metavar="NAME", help="with --weeks: the hub's target, such as 'wk inc flu hosp'"
    )
    _add_population(parser)
    _add_preparation(parser)


def _backtest(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        metavar="NAME",
        action="append",
        help=f"{_METHODS}; may be repeated (default: all)",
    )
    parser.add_argument(
        "--each",
        action="store_true",
        help="print each forecast's scores and failure, not their means",
    )
    _add_file_options(parser)
    _add_origins_and_span(parser, default_origin="weekly")
    _add_preparation(parser)


def _add_notebooks(parser: ArgumentParser) -> None:
    parser.add_argument(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a path, or part of a name such as 03 or zhou (default: all)",
    )
    parser.add_argument(
        "--jobs",
        metavar="N",
        type=_positive,
        help="run so many notebooks at once (default: one for each core that may be used, up to 6)",
    )


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"it must be a whole number above zero, not {text!r}")
    return int(text)


def _add_file_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a CSV, TSV, .csv.gz or xlsx file of counts, or a line list"
    )
    group = parser.add_argument_group("which counts to read, and how")
    for option in fields(Options):
        group.add_argument("--" + option.name.replace("_", "-"), **option.metadata)


def _add_origins_and_span(
    parser: ArgumentParser, default_origin: str
) -> argparse._MutuallyExclusiveGroup:
    """Add the dates to forecast from, and return the group of options for how far ahead."""
    parser.add_argument(
        "--as-of",
        metavar="DATE",
        action="append",
        help=f"forecast from this date; may be repeated (default: {default_origin})",
    )
    span = parser.add_mutually_exclusive_group()
    span.add_argument(
        "--horizon",
        metavar="DAYS",
        type=int,
        action="append",
        help="the total of the next 1 to 14 days; may be repeated (default: 7 and 14)",
    )
    span.add_argument(
        "--weeks", metavar="N", type=int, help="each of 1 to 4 weeks, as the US forecast hubs ask"
    )
    return span


def _add_population(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--population", metavar="N", type=int, help="the region's people; no forecast passes it"
    )


def _add_generation_time(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--generation-time",
        metavar=("MEAN", "SD"),
        nargs=2,
        type=float,
        help="in days; adds the reproduction number",
    )


def _add_preparation(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--drop-last",
        metavar="DAYS",
        type=int,
        default=0,
        help="leave out the last, incomplete days",
    )
    parser.add_argument(
        "--as-reported", action="store_true", help="take pauses, backlogs and falls as they stand"
    )


# Each command's summary, and the function that adds its options.
_COMMANDS = {
    "reproduce": ("execute the notebooks and their variants, and write the reports", _reproduce),
    "init": ("copy the notebooks and their claims out for editing; overwrites nothing", _init),
    "new": ("start the notebook and the lists of another paper, in this folder", _new),
    "refresh": ("execute notebooks and save their outputs in place", _add_notebooks),
    "describe": ("record the run that a notebook's text describes, for its notice", _add_notebooks),
    "cases": ("print the cumulative counts that a file holds, as CSV", _cases),
    "fit": (
        "brief you on one outbreak: its trend, the next week, and the wave's likely total",
        _fit,
    ),
    "report": ("write a report on one outbreak, as one HTML page", _report),
    "forecast": ("forecast new cases, as CSV of quantiles", _forecast),
    "backtest": ("score the forecast methods on a file's own past, as CSV", _backtest),
}
