"""Cells of text, and the one rule for whether two names are the same place."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from epi_helpers.common.spreadsheet import from_text
from epi_helpers.own_data.reading.cells.words import unaccented


def labels(column: pd.Series) -> pd.Categorical:
    """Trim a column's text, and drop the apostrophe that guards a formula in a spreadsheet."""
    trimmed = [from_text(str(name).strip()) for name in column.cat.categories]
    codes = column.cat.codes.to_numpy()
    if len(set(trimmed)) < len(trimmed) or codes.min() < 0:
        # A missing cell has the code -1, and so takes the last name.
        merged, names = pd.factorize(np.array([*trimmed, ""], dtype=object))
        return pd.Categorical.from_codes(merged[codes], names).remove_unused_categories()
    return pd.Categorical.from_codes(codes, trimmed, validate=False)


def holds(column: pd.Series, test: Callable[[str], object]) -> np.ndarray:
    """Say which cells of a column of categories pass a test."""
    passes = np.array([bool(test(str(name))) for name in (*column.cat.categories, "")])
    return passes[column.cat.codes.to_numpy()]


def fold(name: str) -> str:
    """Remove what never tells two places apart. Names that fold alike are the same place."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("_", " ")
    return " ".join(plain.split()).rstrip(".")


def near_names(name: str, known: Iterable[str]) -> list[str]:
    """List the names that a user may have meant, the nearest first."""

    def words(text: str) -> list[str]:
        return sorted(re.findall(r"\w+", unaccented(fold(text))))

    wanted = words(name)
    by_words = {" ".join(words(own)): own for own in known}
    reordered = [key for key in by_words if key.split() == wanted]
    longer = [
        key
        for key, own in by_words.items()
        if set(wanted) <= set(key.split()) or fold(name) in fold(own)
    ]
    shorter = [key for key in by_words if key and set(key.split()) <= set(wanted)]
    misspelt = difflib.get_close_matches(" ".join(wanted), by_words)
    return [by_words[key] for key in dict.fromkeys(reordered or longer + shorter + misspelt)]
