"""Guess the encoding of a text file, such as a table that a spreadsheet has saved."""

import codecs
import re

from epi_helpers.common.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF8: "UTF-8-sig",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
# The everyday letters of each code page. charset-normalizer takes half of the Chinese names in a
# table for Korean.
CODE_PAGES = {
    "Windows-1252": (
        r"(?<=[A-Za-z])[^\x00-\x7f\ufffd]{1,2}(?![^\x00-\x7f])|(?<![^\x00-\x7f])[À-ÿ](?=[A-Za-z ])"
    ),
    # All Korean is also valid Chinese, so it must mostly be in these syllables of places and
    # headers.
    "CP949": (
        "[가강경계고관광구국군규금기날남내누대도동라리마망명문별병부북사산상서성세수시신안"
        "양역연영완외용울원월유의이인일입자적전정제종주중지진짜천청충치특평포합해화확환]"
    ),
    "GB18030": r"[\u4e00-\u9fff（），：]",
    "Windows-1251": r"\b(?:[А-ЯЁІЇЄ]?[а-яёіїє]{3,}|[А-ЯЁ][а-яё]{2})\b",
    "CP932": r"[\u3040-\u30ff\u4e00-\u9fff（）]",
}
_FIRST_LEVEL = {"GB18030": ("gb2312", b"\xd8"), "CP932": ("cp932", b"\x99")}
_MOSTLY = 0.7
SAMPLE = 100_000  # bytes


def guess_encoding(raw: bytes, remedy: str) -> str:
    """Name the likeliest encoding. If the file mixes two, the error ends with the `remedy`."""
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return name
    even = raw[:2000:2].count(0)
    odd = raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 8:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    if raw.isascii():
        return "UTF-8"
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        if _is_mostly_utf8(raw[:SAMPLE]):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"row {line} is not UTF-8, though others are; {remedy}") from None
        sample = raw[max(0, error.start - 100) : error.start + SAMPLE]
        return _code_page(sample.rsplit(b"\n", 1)[0])
    return "UTF-8"


def _is_mostly_utf8(sample: bytes) -> bool:
    """Say whether a few bytes spoil what is otherwise UTF-8."""
    sound = len(re.findall(r"[^\x00-\x7f]", sample.decode(errors="ignore")))
    broken = sample.decode(errors="replace").count("\ufffd")
    return sound > 5 * broken > 0


def _code_page(raw: bytes) -> str:
    """The code page under which most of the letters are among the common ones of its language."""

    def share(name: str) -> float:
        text = raw.decode(name, errors="replace")
        common = "".join(re.findall(CODE_PAGES[name], text))
        if name in _FIRST_LEVEL:  # a standard's first level holds its everyday characters
            codec, last = _FIRST_LEVEL[name]
            common = "".join(
                letter for letter in common if b"\x80" < letter.encode(codec, "replace") < last
            )
        return len(common) / max(len(re.findall(r"[^\x00-\x7f]", text)), 1)

    return max(CODE_PAGES, key=lambda name: min(share(name), _MOSTLY))  # in a tie, the first
