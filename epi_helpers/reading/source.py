"""From a file, in any encoding or as a workbook, to delimited text in UTF-8."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epi_helpers.errors import InputError
from epi_helpers.reading.notes import Notes
from epi_helpers.wording import some

MAX_BYTES = 500_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF8: "UTF-8-sig",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def sheets(path: Path, encoding: str | None, sheet: str | None, notes: Notes) -> Iterator[tuple[str, bytes]]:
    """Each sheet's name and text. A text file is one sheet without a name."""
    try:
        _require_small(path.stat().st_size, "the file")
        with path.open("rb") as file:
            raw = file.read() if path.is_file() else file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    _require_small(len(raw), "the file")
    if raw.startswith(b"PK\x03\x04"):
        yield from _workbook(raw, sheet)
    elif raw.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise InputError("this is an old or locked workbook, an archive or a PDF; save the table as CSV or .xlsx")
    elif sheet is not None:
        raise InputError("--sheet is for workbooks, and this is a text file")
    else:
        yield "", _utf8(raw, encoding, notes)


def _require_small(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{what} is too large: {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB")


def _utf8(raw: bytes, encoding: str | None, notes: Notes) -> bytes:
    encoding = encoding or _guess_encoding(raw)
    try:
        text = raw if encoding == "UTF-8" and raw.isascii() else raw.decode(encoding).lstrip("\ufeff").encode()
    except (UnicodeError, LookupError) as error:
        raise InputError(f"the file is not {encoding} text ({error}); name its encoding with --encoding") from None
    if b"\0" in text:
        raise InputError("this is not a text table: it holds NUL bytes")
    guessed = " (--encoding overrides this)" if encoding in ("GB18030", "Windows-1252") else ""
    notes.how.append(f"Text in {encoding.removesuffix('-sig')}{guessed}.")
    return text.rstrip(b"\x1a")  # DOS's end-of-file mark


def _guess_encoding(raw: bytes) -> str:
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return name
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 8:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    try:
        raw.isascii() or raw.decode()
    except UnicodeDecodeError as error:
        if (
            len(re.findall(r"[^\x00-\x7f]", raw[:100_000].decode(errors="ignore")))
            > 5 * raw[:100_000].decode(errors="replace").count("\ufffd")
            > 0
        ):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"row {line} is not UTF-8, though others are; mend it, or give --encoding") from None
        # Chinese takes two high bytes a character; a Western accent mostly stands alone among ASCII letters.
        runs = re.findall(rb"[\x80-\xff]+", raw[error.start : error.start + 100_000])
        paired = sum(len(run) for run in runs if len(run) >= 3 or (len(run) == 2 and run[0] < 0xD8))
        return "GB18030" if paired > 0.6 * sum(map(len, runs)) else "Windows-1252"
    return "UTF-8"


def _workbook(raw: bytes, sheet: str | None) -> list[tuple[str, bytes]]:
    import openpyxl  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _require_small(sum(item.file_size for item in archive.infolist()), "the workbook, once unpacked,")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            if sheet not in (None, *book.sheetnames):
                raise InputError(f"no sheet {sheet!r}; the workbook has {some(book.sheetnames)}")
            return [(page.title, _as_csv(page)) for page in book.worksheets if sheet in (None, page.title)]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or openpyxl layer
        raise InputError(f"this is not a readable .xlsx workbook ({error})") from None


def _as_csv(page: Any) -> bytes:
    def text(value: Any) -> Any:
        if isinstance(value, datetime.date):
            return value.isoformat()[:10]
        if isinstance(value, float):  # six decimals, so that 1.234 cannot pass for a thousands separator
            return round(value) if abs(value - round(value)) < 1e-6 else f"{value:.6f}"
        return value

    page.reset_dimensions()  # some writers state a wrong size
    out = io.StringIO()
    writer = csv.writer(out)
    for row in page.iter_rows(values_only=True):
        writer.writerow(map(text, row))
        _require_small(out.tell(), "the workbook, once unpacked,")
    return out.getvalue().encode()
