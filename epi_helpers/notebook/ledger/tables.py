"""Tables that set our values beside the printed ones."""

from collections.abc import Hashable
from html import escape
from typing import TypeAlias

import pandas as pd

from epi_helpers.notebook import display
from epi_helpers.notebook.display import COLOURS, badge
from epi_helpers.notebook.ledger.claims import PrintedInterval
from epi_helpers.notebook.ledger.findings import (
    miss_in_words,
    printed_in_words,
    value_in_words,
)
from epi_helpers.notebook.ledger.records import Claim

Grid: TypeAlias = dict[str, dict[Hashable, Claim]]  # by column, and then by row

# So that a match which needed help does not pass for a plain one.
_HELP = {
    "inferred": "rest on data or conventions that the paper does not state",
    "paper's parameters": "are computed from the paper's own results",
    "reconstruction": "come from our reconstruction of the model",
}


def show_grid(grid: Grid, rows: list[Hashable], caption: str, given: pd.DataFrame | None) -> None:
    """Show a paper's table, with our value and the printed one in each cell."""
    labels = pd.Index(list(map(str, rows)), dtype=object)
    saved = pd.DataFrame(index=labels)
    if given is not None:
        saved = display.as_texts(given.reindex(rows)).set_axis(labels)
    cells = saved.map(escape)
    for heading, claims in grid.items():
        cells[heading] = [_cell(claims[row]) if row in claims else "" for row in rows]
        parts = pd.DataFrame([_parts(claims[row]) if row in claims else {} for row in rows], labels)
        saved = pd.concat([saved, parts.add_prefix(f"{heading} (").add_suffix(")")], axis="columns")
    checked = [claim for claims in grid.values() for claim in claims.values()]
    caption += " Our value stands above the printed one, which is in brackets."
    if any(claim.verdict != "matches" for claim in checked):
        caption += " Shaded values differ by more than rounding or cutting off digits."
    display.html_table(cells, saved, caption + _help(checked))


def _parts(claim: Claim) -> dict[str, str]:
    """Name what one cell of a grid says."""
    parts = {"printed": claim.printed.in_words, "ours": _digits(claim) or _no_value(claim)}
    parts["verdict"] = claim.verdict
    if claim.outcome:
        parts |= {"reported later": claim.outcome, "miss": miss_in_words(claim)}
    return parts


def _cell(claim: Claim) -> str:
    """Return one cell of a grid. The README takes its values from the attributes."""
    parts = {name: escape(text) for name, text in _parts(claim).items()}
    ours = parts["ours"]
    has_brackets = isinstance(claim.printed, PrintedInterval)
    printed = f"[{parts['printed']}]" if has_brackets else f"({parts['printed']})"
    lines = [printed]
    if claim.verdict != "matches":
        ours = (
            f'<span style="background-color:{COLOURS[claim.verdict]};color:#1a1a1a">{ours}</span>'
        )
        lines = [f"{claim.verdict} {printed}"]
    if claim.outcome:
        lines += [f"reported later: {parts['reported later']}", parts["miss"]]
    below = "<br>".join(filter(None, lines))
    attributes = " ".join(f'data-{name}="{parts[name]}"' for name in ("ours", "printed", "verdict"))
    return f'<span class="checked" {attributes}>{ours}<br><small>{below}</small></span>'


def show_list(claims: list[Claim], caption: str) -> None:
    """Show a row for each claim. Forecasts also get what was later reported, and their miss."""
    columns = {
        "The paper": [printed_in_words(claim, with_unit=False) for claim in claims],
        "Ours": [value_in_words(_digits(claim), claim) or _no_value(claim) for claim in claims],
        "Verdict": [claim.verdict for claim in claims],
    }
    if any(claim.outcome for claim in claims):
        caption += (
            " The verdict says whether we can recompute a value, and not whether it came true. A "
            "forecast with a range or a margin is measured from its nearer end."
        )
        columns["Reported later"] = [claim.outcome for claim in claims]
        columns["The printed forecast was"] = [miss_in_words(claim) for claim in claims]
    texts = pd.DataFrame(columns, [claim.statement for claim in claims])
    cells = texts.map(escape).assign(Verdict=[badge(claim.verdict) for claim in claims])
    display.html_table(cells, texts, caption + _help(claims), kind="listed")


def _digits(claim: Claim) -> str:
    """Write our value with the printed digits, or with more where those hide a difference."""
    hides_a_gap = claim.verdict != "matches" and claim.brief == claim.printed.text
    return claim.computed if hides_a_gap else claim.brief


def _no_value(claim: Claim) -> str:
    """Fill the place of a value that a fit did not give."""
    return "" if claim.verdict == "not checkable" else "not determined"


def _help(claims: list[Claim]) -> str:
    """Say which help our values needed."""
    bases = {claim.basis for claim in claims if claim.computed}
    needed = [words for basis, words in _HELP.items() if basis in bases]
    if len(bases) == 1 and needed:
        return f" Our values {needed[0]}."
    return " Some of our values " + ". Some ".join(needed) + "." if needed else ""
