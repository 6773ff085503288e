"""Claims, conclusions and variants as a reader sees them, in a notebook or on a page."""

from collections import Counter
from html import escape

import pandas as pd

from epi_helpers.notebook import display
from epi_helpers.notebook.display import COLOURS, badge
from epi_helpers.notebook.ledger import forest
from epi_helpers.notebook.ledger.claims import VERDICTS, Printed
from epi_helpers.notebook.ledger.conclusions import FAILED, Claim, Judgement
from epi_helpers.notebook.ledger.findings import HEADINGS, Finding, findings, miss_in_words
from epi_helpers.notebook.ledger.papers import Paper

CAME_TRUE = {"yes": "came true", "close": "came close", "no": "did not come true"}
# JupyterLab has none of our style sheet, so the little that these blocks need is inline.
_BLOCK = "margin:0.6em 0;padding-left:0.7em;border-left:3px solid #c4cad1;max-width:47rem"
_LEFT = 'style="text-align:left;vertical-align:top"'
_HOW_TO_READ = (
    "“Under other choices” is the range of our value when the analysis is repeated in other "
    "defensible ways, which we call variants. “Our reading” is a number that we put on the "
    "paper's words."
)


def came_true(claim: Claim) -> str:
    """Return a badge for a forecast that could be judged, or else nothing."""
    return badge(CAME_TRUE[claim["came_true"]]) if claim["came_true"] else ""


def tally(claims: list[Claim]) -> str:
    """Count the verdicts, as in "3 (matches: 2, differs: 1)"."""
    counts = Counter(claim["verdict"] for claim in claims)
    parts = [f"{verdict}: {counts[verdict]}" for verdict in VERDICTS if counts[verdict]]
    return f"{len(claims)} ({', '.join(parts)})"


def blocks(claims: list[Claim], judgement: Judgement | None = None) -> str:
    """Return a block for each claim. With a `judgement`, it says what the variants change."""
    return "".join(_block(claim, judgement) for claim in claims)


def folded(label: str, claims: list[Claim], judgement: Judgement | None = None) -> str:
    """Return the claims behind a line that counts their verdicts."""
    summary = f"<summary>{label}: {tally(claims)}</summary>"
    return f'<details class="all">{summary}{blocks(claims, judgement)}</details>'


def _block(claim: Claim, judgement: Judgement | None) -> str:
    """Return a claim's statement, its verdict with the two values, its outcome and its note."""
    whose = "Our reading of the paper" if claim["reading"] else "Printed"
    values = f"{badge(claim['verdict'])} {whose}: <b>{_printed(claim)}</b>."
    if claim["computed"]:
        values += f" Ours: <b>{claim['computed']}</b>."
    values += f" <small>Basis: {escape(claim['basis'])}.</small>"
    if judgement and (changes := judgement.other_verdicts(claim["claim"])):
        values += f" <small>({changes})</small>"
    lines = [f"{escape(claim['statement'])} <small>({escape(claim['where'])})</small>", values]
    if claim["outcome"]:
        outcome = f"{came_true(claim)} Reported later: {escape(claim['outcome'])}."
        if miss := miss_in_words(claim):
            whose = f" by {escape(claim['forecast_by'])}" if claim["forecast_by"] else ""
            outcome += f" The forecast{whose} was {miss}."
        lines.append(outcome)
    if claim["note"]:
        lines.append(f"<small>{escape(claim['note'])}</small>")
    return f'<div class="item" style="{_BLOCK}">{"<br>".join(lines)}</div>\n'


def _printed(claim: Claim) -> str:
    """Return the printed value with its "about" or its margin."""
    return escape(Printed(claim["printed"], claim["qualifier"]).in_words)


def show_grid(grid: dict[str, dict[str, Claim | None]], caption: str) -> None:
    """Show a paper's table with our values, at its digits. Only cells that disagree are marked."""
    cells = {
        escape(label): {escape(column): _cell(claim) for column, claim in row.items()}
        for label, row in grid.items()
    }
    checked = [claim for row in grid.values() for claim in row.values() if claim]
    bases = " or ".join(dict.fromkeys(claim["basis"] for claim in checked))
    caption += f" The values are ours (basis: {bases})."
    if any(claim["verdict"] != "matches" for claim in checked):
        caption += (
            " A shaded one does not match, and has its verdict and the printed value below it."
        )
    else:
        caption += " All match the printed ones."
    display.html_table(pd.DataFrame(cells).T, caption)


def _cell(claim: Claim | None) -> str:
    """Return one cell of a checked table."""
    if claim is None:
        return ""
    if claim["verdict"] == "matches":  # the printed digits are ours, rounded or truncated
        is_one_number = claim["printed"].replace(".", "").isdigit()
        return claim["printed"] if is_one_number else claim["brief"]
    ours = claim["computed"] if claim["brief"] == claim["printed"] else claim["brief"]
    shade = f"background-color:{COLOURS[claim['verdict']]};color:#1a1a1a"
    remark = f'<small class="remark"><br>{claim["verdict"]}: {_printed(claim)}</small>'
    return f'<span style="{shade}">{ours}</span>{remark}'


def conclusions(judgement: Judgement, notes: bool = True) -> str:
    """Return the table of conclusions. With `notes`, our explanation stands below each."""
    head = "".join(f"<th {_LEFT}>{heading}</th>" for heading in HEADINGS)
    rows = "".join(_conclusion(finding, notes) for finding in findings(judgement))
    table = f'<table class="conclusions"><thead><tr>{head}</tr></thead>{rows}</table>'
    return table + f'<p class="caption"><small>{_HOW_TO_READ}</small></p>' if notes else table


def _conclusion(finding: Finding, with_note: bool) -> str:
    """Return the rows of one conclusion."""
    numbers = (finding.paper, finding.ours, finding.others)
    cells = ["".join(f"<div>{escape(line)}</div>" for line in lines) for lines in numbers]
    cells.append(badge(finding.status) + escape(finding.unless))
    row = f"<th {_LEFT}>{escape(finding.statement)}</th>"
    for heading, cell in zip(HEADINGS[1:], cells, strict=True):
        row += f'<td data-label="{heading}" {_LEFT}>{cell}</td>'
    note = ""
    if with_note and finding.note:
        text = f"<small>{escape(finding.note)}</small>"
        note = f'<tr class="remark"><td colspan="5" {_LEFT}>{text}</td></tr>'
    return f"<tbody><tr>{row}</tr>{note}</tbody>\n"


def unjudged(paper: Paper) -> str:
    """Return the bare statements of the conclusions, before any run has judged them."""
    items = "".join(f"<li>{escape(row['statement'])}</li>" for row in paper.conclusions.values())
    return f"<ul>{items}</ul><p>These conclusions are judged when the last cell has run.</p>"


def show_variants(judgement: Judgement) -> None:
    """Show a forest plot for each conclusion, the list of variants, and all the claims."""
    if judgement.variants:
        for conclusion in judgement.conclusions:
            forest.show(conclusion, judgement)
        items = "".join(_variant(name, judgement) for name in judgement.variants)
        probes = len(judgement.variants) - len(judgement.defensible)
        summary = f"All variants: {len(judgement.defensible)}"
        if probes:
            summary += f", and {probes} that the evidence rules out"
        state = " open" if judgement.errors else ""
        html = f'<details class="all"{state}><summary>{summary}</summary><ul>{items}</ul></details>'
        display.publish(html, "The variants.")
    elif judgement.paper.variants:
        display.say(
            "The variants have not been run with these parameters and counts. "
            "The command epi-helpers reproduce runs them."
        )
    claims = list(judgement.default.values())
    display.publish(folded("All claims", claims, judgement), f"Claims: {tally(claims)}.")


def _variant(name: str, judgement: Judgement) -> str:
    """Return a variant's item in the list: its choice, its effect and its parameters."""
    variant = judgement.paper.variants[name]
    run = judgement.variants[name]
    changed = sum(
        run[key]["verdict"] != claim["verdict"] for key, claim in judgement.default.items()
    )
    effect = f"It changes the verdict on {changed} of the {len(run)} claims."
    if overturned := sum(name in one.exceptions for one in judgement.conclusions):
        effect = f"{effect[:-1]}, and on {overturned} of the conclusions."
    if any(claim["verdict"] == FAILED for claim in run.values()):
        effect = f"<b>Failed to run.</b> {escape(judgement.errors.get(name, ''))}"
    if variant.probe:
        why = escape(variant.probe)
        effect = f"<i>This is a probe, so we judge no conclusion by it: {why}.</i> {effect}"
    settings = ", ".join(f"{key} = {value!r}" for key, value in variant.parameters.items())
    choice = escape(variant.choice[:1].upper() + variant.choice[1:])
    code = f"<small>{escape(name)}: <code>{escape(settings)}</code></small>"
    return f"<li>{choice}. {effect}<br>{code}</li>\n"
