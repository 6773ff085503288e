"""Claims, conclusions and variants as a reader sees them, in a notebook or on a page."""

from collections import Counter
from collections.abc import Collection
from html import escape

from epi_helpers.notebook import display
from epi_helpers.notebook.display import badge
from epi_helpers.notebook.ledger import forest
from epi_helpers.notebook.ledger.claims import VERDICTS
from epi_helpers.notebook.ledger.conclusions import Judgement
from epi_helpers.notebook.ledger.findings import (
    Finding,
    findings,
    headings,
    outcome_in_words,
    printed_in_words,
)
from epi_helpers.notebook.ledger.papers import Paper
from epi_helpers.notebook.ledger.records import FAILED, Claim

CAME_TRUE = {"yes": "came true", "close": "came close", "no": "did not come true"}
BASIS_IN_WORDS = {
    "as stated": "We used the paper's stated method and data.",
    "inferred": "We had to infer a convention or the data.",
    "paper's parameters": "We started from the paper's own results.",
    "reconstruction": "This rests on our reconstruction of the model.",
}
# JupyterLab has none of our style sheet, so the little that these blocks need is inline.
_BLOCK = "margin:0.6em 0;padding-left:0.7em;border-left:3px solid #c4cad1;max-width:47rem"
_LEFT = 'style="text-align:left;vertical-align:top"'
_HOW_TO_READ = (
    "“Under other choices” is the range of our value when the analysis is repeated in other "
    "defensible ways, which we call variants."
)
_OUR_READING = " “Our reading” is a number that we put on the paper's words."


def came_true(claim: Claim, paper: Paper) -> str:
    """Return a badge for a forecast that could be judged, unless the paper is answered in words."""
    return badge(CAME_TRUE[claim.came_true]) if claim.came_true and not paper.has_answers else ""


def anchor(claim: Claim) -> str:
    """Name the place of a claim in its page's list of all claims."""
    return f"claim-{claim.paper}-{claim.key}"


def tally(claims: list[Claim]) -> str:
    """Count the verdicts, as in "3 (matches: 2, differs: 1)"."""
    counts = Counter(claim.verdict for claim in claims)
    parts = [f"{verdict}: {counts[verdict]}" for verdict in VERDICTS if counts[verdict]]
    return f"{len(claims)} ({', '.join(parts)})"


def blocks(claims: list[Claim], paper: Paper) -> str:
    """Return a block for each claim."""
    return "".join(_block(claim, paper) for claim in claims)


def folded(summary: str, html: str, is_open: bool = False) -> str:
    """Put some HTML behind a line that opens on a click."""
    state = " open" if is_open else ""
    return f'<details class="all"{state}><summary>{summary}</summary>{html}</details>'


def _block(claim: Claim, paper: Paper, judgement: Judgement | None = None) -> str:
    """Return a claim's statement, its verdict with the two values, its outcome and its note.

    With a `judgement`, the block belongs to the list of all claims, and says what variants change.
    """
    values = f"{badge(claim.verdict)} The paper: <b>{escape(printed_in_words(claim))}</b>."
    if claim.computed:
        values += f" Ours: <b>{claim.computed}</b>. <small>{BASIS_IN_WORDS[claim.basis]}</small>"
    if judgement and (changes := judgement.other_verdicts(claim.key)):
        values += f" <small>({changes})</small>"
    lines = [f"{escape(claim.statement)} <small>({escape(claim.where)})</small>", values]
    if claim.outcome:
        lines.append(f"{came_true(claim, paper)} {escape(outcome_in_words(claim))}")
    if claim.note:
        lines.append(f"<small>{escape(claim.note)}</small>")
    place = f' id="{escape(anchor(claim))}"' if judgement else ""
    return f'<div class="item"{place} style="{_BLOCK}">{"<br>".join(lines)}</div>\n'


def conclusions(judgement: Judgement, notes: bool = True) -> str:
    """Return the table of conclusions. With `notes`, our explanation stands below each."""
    names = headings(judgement.paper)
    found = findings(judgement)
    head = "".join(f'<th scope="col" {_LEFT}>{heading}</th>' for heading in names)
    rows = "".join(_conclusion(finding, names, notes) for finding in found)
    label = "The conclusions of " + escape(judgement.paper.name)
    head = f"<thead><tr>{head}</tr></thead>"
    table = f'<table class="conclusions" aria-label="{label}">{head}{rows}</table>'
    if not notes:
        return table
    has_readings = any("our reading" in line for finding in found for line in finding.paper)
    how_to_read = _HOW_TO_READ + (_OUR_READING if has_readings else "")
    return f'{table}<p class="caption"><small>{how_to_read}</small></p>'


def _conclusion(finding: Finding, names: list[str], with_note: bool) -> str:
    """Return the rows of one conclusion."""
    numbers = (finding.paper, finding.ours, finding.others)
    cells = ["".join(f"<div>{escape(line)}</div>" for line in lines) for lines in numbers]
    cells.append(escape(finding.answer) or badge(finding.status) + escape(finding.unless))
    row = f'<th scope="row" {_LEFT}>{escape(finding.statement)}</th>'
    for heading, cell in zip(names[1:], cells, strict=True):
        row += f'<td data-label="{heading}" {_LEFT}>{cell}</td>'
    note = ""
    if with_note and finding.note:
        text = f"<small>{escape(finding.note)}</small>"
        note = f'<tr class="remark"><td colspan="5" {_LEFT}>{text}</td></tr>'
    return f"<tbody><tr>{row}</tr>{note}</tbody>\n"


def unjudged(paper: Paper) -> str:
    """Return the bare statements of the conclusions, before any run has judged them."""
    items = "".join(f"<li>{escape(one.statement)}</li>" for one in paper.conclusions.values())
    return f"<ul>{items}</ul><p>These conclusions are judged when the last cell has run.</p>"


def show_variants(judgement: Judgement, figures: Collection[str]) -> None:
    """Show a forest plot for the conclusions in `figures`, the variants, and all the claims."""
    if judgement.variants:
        for conclusion in judgement.conclusions:
            if conclusion.listed.key in figures:
                forest.show(conclusion, judgement)
        items = "".join(_variant(name, judgement) for name in judgement.variants)
        probes = len(judgement.variants) - len(judgement.defensible)
        summary = f"All variants: {len(judgement.defensible)}"
        if probes:
            summary += f", and {probes} that the evidence rules out"
        html = folded(summary, f"<ul>{items}</ul>", is_open=bool(judgement.errors))
        display.publish(html, "The variants.")
    elif judgement.paper.variants:
        display.say(
            "The variants have not been run with this model, these parameters and these counts. "
            "The command epi-helpers reproduce runs them."
        )
    claims = judgement.default.values()
    html = "".join(_block(claim, judgement.paper, judgement) for claim in claims)
    display.publish(folded(f"All claims: {len(claims)}", html), "All the claims.")


def _variant(name: str, judgement: Judgement) -> str:
    """Return a variant's item in the list: its choice, its effect and its parameters."""
    variant = judgement.paper.variants[name]
    run = judgement.variants[name]
    changed = sum(run[key].verdict != claim.verdict for key, claim in judgement.default.items())
    effect = f"It changes the verdict on {changed} of the {len(run)} claims."
    overturned = sum(name in one.exceptions for one in judgement.conclusions)
    if overturned and not judgement.paper.has_answers:
        effect = f"{effect[:-1]}, and on {overturned} of the conclusions."
    if any(claim.verdict == FAILED for claim in run.values()):
        effect = f"<b>Failed to run.</b> {escape(judgement.errors.get(name, ''))}"
    if variant.probe:
        why = escape(variant.probe)
        effect = f"<i>This is a probe, so we judge no conclusion by it: {why}.</i> {effect}"
    settings = ", ".join(f"{key} = {value!r}" for key, value in variant.parameters.items())
    choice = escape(variant.choice[:1].upper() + variant.choice[1:])
    code = f"<small>{escape(name)}: <code>{escape(settings)}</code></small>"
    return f"<li>{choice}. {effect}<br>{code}</li>\n"
