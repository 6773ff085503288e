"""Claims, conclusions and variants as a reader sees them, in a notebook or on a page."""

import re
from html import escape
from typing import Any

import pandas as pd

from epi_helpers.notebook import display
from epi_helpers.notebook.display import COLOURS, badge
from epi_helpers.notebook.ledger import variant_figure
from epi_helpers.notebook.ledger.claims import VERDICTS, Printed
from epi_helpers.notebook.ledger.conclusions import FAILED, Judgement, Run
from epi_helpers.notebook.ledger.papers import Paper

_CAME_TRUE = {"yes": "came true", "close": "came close", "no": "did not come true"}
# JupyterLab has none of our style sheet, so the little that these blocks need is inline.
_BLOCK = (
    'class="item" style="margin:0.6em 0;padding-left:0.7em;border-left:3px solid '
    '#c4cad1;max-width:47rem"'
)
_MOVES = re.compile(r'<small class="(moves|moved)" title="([^"]*)">[^<]*</small>')


def came_true(row: dict[str, Any]) -> str:
    """A badge for a forecast that could be judged; else nothing."""
    return badge(_CAME_TRUE[row["came_true"]]) if row["came_true"] else ""


def tally(rows: list[dict[str, Any]]) -> str:
    """Such as "3 (matches: 2, differs: 1)"."""
    verdicts = [row["verdict"] for row in rows]
    return (
        f"{len(rows)} ({', '.join(f'{v}: {verdicts.count(v)}' for v in VERDICTS if v in verdicts)})"
    )


def claims(rows: list[dict[str, Any]], judgement: Judgement) -> str:
    """A block for each claim: its verdict, the two values, and the remarks at full width."""
    return "".join(_claim(row, judgement) for row in rows)


def folded(label: str, rows: list[dict[str, Any]], judgement: Judgement) -> str:
    """The claims, behind a line that counts their verdicts."""
    return (
        f'<details class="all"><summary>{label}: '
        f"{tally(rows)}</summary>{claims(rows, judgement)}</details>"
    )


def _claim(row: dict[str, Any], judgement: Judgement) -> str:
    lines = [
        f"{escape(row['statement'])} <small>({escape(row['where'])})</small>",
        f"{badge(row['verdict'])} {_whose(row)}: <b>{_printed(row)}</b>. "
        + (f"Ours: <b>{row['computed']}</b>. " if row["computed"] else "")
        + f"<small>Basis: {escape(row['basis'])}.</small> {_moves('moves', row, judgement)}",
        row["outcome"] and f"{came_true(row)} Reported later: {escape(row['outcome'])}.",
        row["note"] and f"<small>{escape(row['note'])}</small>",
    ]
    return f"<div {_BLOCK}>{'<br>'.join(filter(None, lines))}</div>\n"


def _whose(row: dict[str, Any]) -> str:
    """A limit that we put on the paper's words must not pass for a printed one.

    Its note says which it is.
    """
    is_ours = not row["printed"][0].isdigit() and any(
        words in row["note"].lower() for words in ("our reading", "is ours")
    )
    return "Our reading of the paper" if is_ours else "Printed"


def _printed(row: dict[str, Any]) -> str:
    return escape(Printed(row["printed"], row["qualifier"]).in_words)


def _moves(kind: str, row: dict[str, Any], judgement: Judgement) -> str:
    """How the verdict moves across the variants: "moves" in words, or "moved" as a count for a
    table's cell.
    """
    claim, verdict = row["claim"], row["verdict"]
    text = judgement.moves(claim, verdict)
    if text:
        text = (
            f"({text})"
            if kind == "moves"
            else f" [{judgement.other_verdicts(claim, verdict).total()}]"
        )
    return f'<small class="{kind}" title="{escape(claim)}">{text}</small>'


def with_fresh_moves(html: str, run: Run, judgement: Judgement) -> str:
    """A notebook shows the last stored variants. A report puts its own in their place."""
    rows = {escape(claim): row for claim, row in run.items()}
    return _MOVES.sub(
        lambda found: _moves(found[1], rows[found[2]], judgement) if found[2] in rows else found[0],
        html,
    )


def show_grid(
    grid: dict[Any, dict[Any, Any]], caption: str, judgement: Judgement, has_variants: bool
) -> None:
    """A paper's table with our values, at its digits. Only the cells that disagree are marked."""
    cells = {
        label: {column: _cell(row, judgement) for column, row in rows.items()}
        for label, rows in grid.items()
    }
    checked = [row for rows in grid.values() for row in rows.values() if row]
    bases = " or ".join(dict.fromkeys(row["basis"] for row in checked))
    caption += f" The values are ours (basis: {bases})."
    if any(row["verdict"] != "matches" for row in checked):
        caption += (
            " A shaded one does not match, and has its verdict and the printed value below it."
        )
    else:
        caption += " All match the printed ones."
    if has_variants:
        caption += " Square brackets count the variants that change a verdict."
    display.html_table(pd.DataFrame(cells).T.rename(index=_text, columns=_text), caption)


def _text(label: Any) -> str:
    return escape(str(label))


def _cell(row: dict[str, Any] | None, judgement: Judgement) -> str:
    if row is None:
        return ""
    moved = _moves("moved", row, judgement)
    if row["verdict"] == "matches":  # the printed digits are ours, rounded or truncated
        return (
            row["printed"] if row["printed"].replace(".", "").isdigit() else row["brief"]
        ) + moved
    ours = row["computed"] if row["brief"] == row["printed"] else row["brief"]
    shaded = f'<span style="background-color:{COLOURS[row["verdict"]]};color:#1a1a1a">{ours}</span>'
    return f"{shaded}{moved}<br><small>{row['verdict']}: {_printed(row)}</small>"


def conclusions(paper: Paper, judgement: Judgement, notes: bool = True) -> str:
    """A block for each conclusion: its status, the choices on which that depends, and with `notes`
    our finding.
    """
    blocks = []
    for key, listed in paper.conclusions.items():
        row = judgement.conclusions.get(key, {"status": "not judged yet"})
        lines = [
            f"{badge(row['status'])} <b>{escape(listed['statement'])}</b>",
        ]
        if notes:
            lines.append(escape(listed.get("note") or ""))
        if row["status"] == "fragile":
            lines.append(f"<small>{escape(depends(paper, row))}</small>")
        blocks.append(f"<div {_BLOCK}>{'<br>'.join(filter(None, lines))}</div>\n")
    if notes:
        blocks.append(f'<p class="caption"><small>{_how_judged(judgement)}</small></p>')
    return "".join(blocks)


def depends(paper: Paper, conclusion: dict[str, Any]) -> str:
    """The choices that change a fragile conclusion's status, in a sentence or two."""
    choices: dict[str, list[str]] = {}
    for change in conclusion["depends_on"].split("; "):
        name, _, status = change.rpartition(": ")
        choices.setdefault(status, []).append(
            paper.variants[name].choice if name in paper.variants else name
        )
    words = {"holds": "it holds", "fails": "it fails", "cannot tell": "we cannot tell"}
    changes = (
        f"In {len(found)} of {conclusion['variants']} variants {words[status]}: {'; '.join(found)}."
        for status, found in choices.items()
    )
    return " ".join([f"With our default choices {words[conclusion['by_default']]}.", *changes])


def _how_judged(judgement: Judgement) -> str:
    if not judgement.conclusions:
        return "Run epi-helpers reproduce on this notebook to judge them."
    if not judgement.variants:
        return (
            "Judged by code on one run. No variants were run, so any status may hang on a choice "
            "of ours."
        )
    return (
        "Judged by code when the reports were last built, on our default choices and "
        f"{len(judgement.variants)}"
        " variants of them. “Fragile” means that some variant changes the answer."
    )


def show_variants(paper: Paper, run: Run, judgement: Judgement) -> None:
    """The numbered list of variants, and the figure of the deciding claims across them."""
    mark = {"variants": paper.name}
    if not judgement.variants:
        display.publish(
            "<p>The variants have not been run.</p>", "The variants have not been run.", mark
        )
        return
    items = "".join(_variant(name, paper, run, judgement) for name in judgement.variants)
    display.publish(f'<ol class="variants">{items}</ol>', "The variants.", mark)
    deciding = dict.fromkeys(
        claim for listed in paper.conclusions.values() for claim in listed["claims"].split()
    )
    if rows := [run[claim] for claim in deciding if run[claim]["verdict"] != "not checkable"]:
        variant_figure.show(rows, judgement, mark)


def _variant(name: str, paper: Paper, default: Run, judgement: Judgement) -> str:
    variant, run = paper.variants[name], judgement.variants[name]
    moved = sum(
        row["verdict"] != default[claim]["verdict"]
        for claim, row in run.items()
        if claim in default
    )
    effect = f"Changes {moved} of {len(default)} verdicts."
    if changed := [
        row for row in judgement.conclusions.values() if f"; {name}:" in f"; {row['depends_on']}"
    ]:
        effect = f"{effect[:-1]}, and the status of {len(changed)} of the conclusions."
    if any(row["verdict"] == FAILED for row in run.values()):
        effect = f"<b>Failed to run.</b> {escape(judgement.errors.get(name, ''))}"
    settings = ", ".join(f"{key} = {value!r}" for key, value in variant.parameters.items())
    choice = escape(variant.choice[:1].upper() + variant.choice[1:])
    return (
        f"<li>{choice}. {effect}<br><small>{escape(name)}: "
        f"<code>{escape(settings)}</code></small></li>\n"
    )
