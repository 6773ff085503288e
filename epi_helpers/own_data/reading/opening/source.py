"""Turn a text file in any encoding, a workbook or a DataFrame into delimited text in UTF-8."""

import csv
import datetime
import gzip
import io
import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.common.spreadsheet import UNICODE, encoding_of
from epi_helpers.own_data.reading.notes import Notes

MAX_BYTES = 500_000_000
# By their first bytes: the name of each format, and the function that makes a DataFrame of it.
_OTHER_FORMATS = {
    rb"PAR1": ("a Parquet file", "pandas.read_parquet"),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", "pandas.read_feather"),
    rb"\xd0\xcf\x11\xe0": ("an .xls workbook, or one with a password", "pandas.read_excel"),
    rb"(?s)PK\x03\x04.*opendocument": ("an OpenDocument (.ods) file", "pandas.read_excel"),
    rb"<stata_dta>": ("a Stata file", "pandas.read_stata"),
    rb"\$FL[23]": ("an SPSS file", "pandas.read_spss"),
    rb"\s*(\[\s*)?\{\s*\x22": ("a JSON file", "pandas.read_json"),
    rb"(RDX\d\n)?X\n\x00": ("an R data file", ""),
    rb"%PDF": ("a PDF", ""),
}


@dataclass(frozen=True)
class Sheet:
    """Delimited `text`. The `title` names the file and the sheet, and may say what is counted."""

    text: bytes
    title: str = ""
    name: str = ""
    hidden: bool = False
    from_1904: bool = False


def sheets(source: Any, encoding: str | None, sheet: str | None, notes: Notes) -> list[Sheet]:
    """A workbook's sheets. Anything else is one sheet without a name."""
    is_frame = isinstance(source, pd.DataFrame | pd.Series)
    if not is_frame and not isinstance(source, str | os.PathLike):
        raise InputError(f"path must name a file or be a DataFrame, not a {type(source).__name__}")
    raw = b"" if is_frame else _contents(Path(os.path.expanduser(source)))
    _refuse_other_formats(raw)
    if raw.startswith(b"PK\x03\x04"):
        from epi_helpers.own_data.reading.opening import (
            workbook,  # slow to import, and most files are text
        )

        pages, from_1904 = workbook.sheets(raw, sheet, _require_small, notes)
        return [
            Sheet(_as_csv(rows), f"{Path(source).stem} {name}", name, hidden, from_1904)
            for name, hidden, rows in pages
        ]
    if sheet is not None:
        raise InputError("--sheet is for workbooks, and this is none")
    return [
        Sheet(_frame_as_csv(source))
        if is_frame
        else Sheet(_utf8(raw, encoding, notes), Path(source).stem)
    ]


def _refuse_other_formats(raw: bytes) -> None:
    """Name a format that we do not read, and the way in through a DataFrame."""
    for start, (name, reader) in _OTHER_FORMATS.items():
        if re.match(start, raw[:100]):
            advice = "save the table as CSV or .xlsx"
            if reader:
                advice += f", or in Python pass a DataFrame: epi_helpers.read_cases({reader}(FILE))"
            raise InputError(f"this is {name}, which is not read directly; {advice}")


def _contents(path: Path) -> bytes:
    try:
        _require_small(path.stat().st_size, "the file")
        with path.open("rb") as file:
            raw = file.read() if path.is_file() else file.read(MAX_BYTES + 1)  # a pipe has no size
        _require_small(len(raw), "the file")
        if raw.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(raw)) as packed:
                raw = packed.read(MAX_BYTES + 1)
            _require_small(len(raw), "the file, once unpacked,")
    except (OSError, EOFError, zlib.error) as error:
        message = f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        if isinstance(error, FileNotFoundError) and not path.is_absolute():
            message += f" (we looked in the folder {Path.cwd()})"
        raise InputError(message) from None
    return raw


def _require_small(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{what} is too large: the limit is {MAX_BYTES / 1e6:.0f} MB")


def _utf8(raw: bytes, encoding: str | None, notes: Notes) -> bytes:
    raw = raw.removesuffix(b"\x1a")  # DOS's end-of-file mark
    encoding = encoding or encoding_of(raw)
    try:
        text = raw.decode(encoding).lstrip("\ufeff").encode()
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"the file is not {encoding} text ({error}); name its encoding with --encoding"
        ) from None
    if b"\0" in text:
        raise InputError("this is not a text table: it holds NUL bytes")
    if encoding.lower() not in UNICODE:
        notes.how.append(f"Text in {encoding} ({option('encoding')} overrides this).")
    return text


def _frame_as_csv(data: pd.DataFrame | pd.Series) -> bytes:
    frame = (
        data.to_frame("value" if data.name is None else data.name)
        if isinstance(data, pd.Series)
        else data
    )
    # An index of row numbers says nothing.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        names = [
            name or ("" if frame.index.dtype.kind != "M" else "date") for name in frame.index.names
        ]
        frame = frame.reset_index(names=[f"\0{i}" for i in range(len(names))]).set_axis(
            [*names, *frame.columns], axis=1
        )
    header = [
        "_".join(map(str, name)) if isinstance(name, tuple) else _text(name)
        for name in frame.columns
    ]
    cells = {}
    for i, (_, column) in enumerate(frame.items()):
        codes, distinct = pd.factorize(column)
        # A missing cell, -1, takes the last.
        cells[i] = pd.Index([*map(_text, distinct), ""], dtype=object).take(codes)
    return pd.DataFrame(cells).to_csv(index=False, header=header).encode()


def _as_csv(rows: list[list[Any]]) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows(map(_text, row) for row in rows)
    _require_small(out.tell(), "the workbook, once unpacked,")
    return out.getvalue().encode()


def _text(value: Any) -> Any:
    if isinstance(value, pd.Period):
        value = value.end_time
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    # Six decimals, so that 1.234 cannot pass for thousands.
    if isinstance(value, float) and abs(value) < 1e18:
        return round(value) if abs(value - round(value)) < 1e-6 else f"{value:.6f}"
    return value
