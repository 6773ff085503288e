"""Run notebooks and their papers' variants, and judge the conclusions.

A variant is a whole papermill run of its notebook in a new kernel, so nothing carries over from
one to the next. Those of one notebook run one after another, since they share its folder.
"""

import copy
import json
import sys
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat import NotebookNode

from epi_helpers import datasets
from epi_helpers.common.errors import InputError
from epi_helpers.notebook import display
from epi_helpers.notebook.ledger import published
from epi_helpers.notebook.ledger.conclusions import Judgement, judge
from epi_helpers.notebook.ledger.papers import Paper, read_paper
from epi_helpers.notebook.ledger.records import FAILED, Run
from epi_helpers.reporting import notebooks
from epi_helpers.reporting.execute import Kernels, NotebookError, marks

# A last cell of ours. Coming after all the notebook's own, it cannot change what they compute.
_DRAW_FRAMES = "from epi_helpers.notebook import explorer as _explorer\n_explorer.publish_frames()"


class Depth(Enum):
    """How much is run beyond the notebooks themselves."""

    QUICK = auto()  # nothing; a page shows the stored variants if they are up to date
    STORED_VARIANTS = auto()  # the sliders, and the variants whose stored results are out of date
    FULL = auto()  # the sliders, and every variant


@dataclass
class Study:
    """A paper, the claims that its notebook checked, and each variant's claims or its error."""

    paper: Paper
    default: Run
    digests: dict[str, str]  # of the code, parameters, lists and counts of this run
    figures: list[str]  # the conclusions whose variants are drawn
    variants: dict[str, Run | str] = field(default_factory=dict)
    has_stored_variants: bool = False
    uses_toolkit: bool = False  # in any of its runs

    @property
    def inputs(self) -> dict[str, str]:
        """The digests on which the variants depend."""
        unused = [] if self.uses_toolkit else [published.TOOLKIT]
        return {name: digest for name, digest in self.digests.items() if name not in unused}

    @property
    def judgement(self) -> Judgement:
        """The conclusions, judged on what has been run."""
        return judge(self.paper, self.default, self.variants)


class _Variant(NamedTuple):
    study: Study
    name: str


@dataclass
class Job:
    """A notebook to run with the parameters `changed`. Running it fills in the other fields."""

    path: Path
    source: NotebookNode
    changed: dict[str, Any] = field(default_factory=dict)
    reports: Path | None = None  # where its results go, if they are stored
    executed: NotebookNode = field(default_factory=nbformat.v4.new_notebook)
    sliders: list[dict[str, Any]] = field(default_factory=list)
    studies: list[Study] = field(default_factory=list)

    @property
    def is_changed(self) -> bool:
        """Whether this run is another than the one that the notebook's text describes."""
        notices = marks(self.executed, "changed")
        return any(notices) if notices else bool(self.changed)

    def variants_left(self) -> list[_Variant]:
        """List the variants that have not been run."""
        return [
            _Variant(study, name)
            for study in self.studies
            for name in study.paper.variants
            if name not in study.variants
        ]

    def expected_seconds(self) -> float:
        """Read how long the notebook says that it takes, so that the longest can start first."""
        return self.source.metadata.get("epi_helpers", {}).get("seconds", 0)

    def seconds_left(self) -> float:
        """Estimate how long those variants will take, from the default run."""
        return len(self.variants_left()) * self.executed.metadata.papermill.duration


def run(
    jobs: list[Job],
    purpose: str,
    depth: Depth,
    at_once: int | None = None,
    when_done: Callable[[Job], None] = lambda _: None,
) -> None:
    """Run the jobs in so many kernels `at_once`, with progress on standard error.

    Each job goes to `when_done` while the others still run. If a notebook fails, the others
    still finish, so that one message names every failure.
    """
    for folder in dict.fromkeys(job.path.parent for job in jobs):
        names = ", ".join(job.path.name for job in jobs if job.path.parent == folder)
        _tell(f"Running {names} in {folder}")
    start = time.monotonic()
    failures = []
    with Kernels(at_once) as kernels:
        running: dict[Future[NotebookNode], tuple[Job, _Variant | None]] = {}
        for job in sorted(jobs, key=Job.expected_seconds, reverse=True):
            has_frames = depth is not Depth.QUICK and purpose == display.PAGE
            source = _with_frames(job.source) if has_frames else job.source
            running[kernels.submit(job.path, source, job.changed, purpose)] = job, None
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            job, variant = running.pop(future)
            try:
                state = _record_variant(variant, future) if variant else _record(job, future, depth)
            except NotebookError as error:
                failures.append(str(error))
                state = "failed"
            if state:
                _tell(f"{job.path.stem} {state} ({time.monotonic() - start:.0f} s)")
            if depth is not Depth.QUICK and not failures:
                _start_variants(jobs, running, kernels)
            if not failures and (depth is Depth.QUICK or not job.variants_left()):
                when_done(job)
    if failures:
        raise NotebookError("\n".join([*failures, "Nothing was written."]))


def _start_variants(
    jobs: list[Job],
    running: dict[Future[NotebookNode], tuple[Job, _Variant | None]],
    kernels: Kernels,
) -> None:
    """Fill the free places with variants. The notebook with the most work left goes first."""
    busy = {job.path for job, _ in running.values()}
    waiting = [job for job in jobs if job.path not in busy and job.variants_left()]
    for job in sorted(waiting, key=Job.seconds_left, reverse=True):
        if len(running) < kernels.at_once:
            variant = job.variants_left()[0]
            parameters = job.changed | variant.study.paper.variants[variant.name].parameters
            future = kernels.submit(job.path, job.source, parameters, display.VARIANT)
            running[future] = job, variant


def _with_frames(notebook: NotebookNode) -> NotebookNode:
    """Copy a notebook, with a last cell that draws the frames of its sliders."""
    longer = copy.deepcopy(notebook)
    longer.cells.append(nbformat.v4.new_code_cell(_DRAW_FRAMES))
    return longer


def _record(job: Job, future: Future[NotebookNode], depth: Depth) -> str:
    """Take the results of a notebook's default run."""
    job.executed = future.result()
    if job.executed.cells and job.executed.cells[-1].source == _DRAW_FRAMES:
        job.sliders = marks(job.executed, "slider")
        job.executed.cells.pop()
    for ledger in marks(job.executed, "ledger"):
        folder = datasets.paper_folder(ledger["name"], job.path.parent)
        paper = read_paper(folder)
        if job.is_changed:
            paper = paper.in_changed_run()
        study = Study(paper, _claims(paper, ledger), digests(job, folder), ledger["figures"])
        study.uses_toolkit = ledger["uses_toolkit"]
        job.studies.append(study)
        if depth is not Depth.QUICK and paper.variants:
            _require_parameters(job, paper)
        if depth is not Depth.FULL and paper.variants and job.reports:
            folders = (job.reports, datasets.reports_beside(folder))
            if not any(_take_stored_variants(study, one) for one in folders):
                then = "left out" if depth is Depth.QUICK else "run now"
                _tell(f"{paper.name} has no stored variants that fit this run, so they are {then}.")
    return "done"


def digests(job: Job, folder: Path) -> dict[str, str]:
    """Fingerprint what a job's variants depend on, for the paper whose lists are in `folder`."""
    code = [cell.source for cell in job.source.cells if cell.cell_type == "code"]
    modules = b"".join(path.read_bytes() for path in sorted(job.path.parent.glob("*.py")))
    notebook = published.digest(json.dumps([code, job.changed]).encode() + modules)
    return {"notebook": notebook} | published.file_digests(folder, job.path.parent)


def _take_stored_variants(study: Study, reports: Path) -> bool:
    """Give a study its stored variants, if they were run with the same inputs and results."""
    stored = published.read_published(study.paper, reports, study.digests)
    judgement = published.as_published(study.default, stored)
    inputs = published.stored_digests(study.paper, reports)
    has_record = {"notebook", "package"} <= set(inputs)
    if judgement and judgement.variants and has_record and not _has_failures(judgement):
        study.default = judgement.default
        study.variants = dict(judgement.variants)
        study.has_stored_variants = True
        study.uses_toolkit = published.TOOLKIT in inputs
    return study.has_stored_variants


def _has_failures(judgement: Judgement) -> bool:
    """Say whether a variant failed. The table does not keep the reason, which a page must show."""
    runs = judgement.variants.values()
    return any(claim.verdict == FAILED for run in runs for claim in run.values())


def _record_variant(variant: _Variant, future: Future[NotebookNode]) -> str:
    """Take the results of one variant. After a paper's last, say how many were done."""
    study, name = variant
    paper = study.paper
    try:
        ledgers = [one for one in marks(future.result(), "ledger") if one["name"] == paper.name]
        if not ledgers:
            raise NotebookError("It never closed its ledger.")
        study.variants[name] = _claims(paper, ledgers[0])
        study.uses_toolkit |= ledgers[0]["uses_toolkit"]
    except NotebookError as error:
        study.variants[name] = str(error)
        _tell(f"Warning: variant {name} of {paper.name} is shown as failed. {error}")
    if len(study.variants) < len(paper.variants):
        return ""
    done = len(study.variants) - len(study.judgement.errors)
    return f"{done} of {len(study.variants)} variants done"


def _claims(paper: Paper, ledger: dict[str, Any]) -> Run:
    """Join a run's results to the listed claims."""
    if set(ledger["results"]) != set(paper.claims):
        raise NotebookError(f"The claims that were checked are not those listed for {paper.name}.")
    return {key: paper.claims[key].checked(**found) for key, found in ledger["results"].items()}


def _require_parameters(job: Job, paper: Paper) -> None:
    """Refuse a variant that sets something other than a parameter, or quotes a value."""
    known = notebooks.defaults(job.source, job.path.stem)
    for name, variant in paper.variants.items():
        for parameter, value in variant.parameters.items():
            sets = f"variant {name!r} of {paper.name} sets {parameter!r}"
            if parameter not in known:
                raise InputError(f"{sets}, which is no parameter of its notebook")
            if notebooks.is_quoted(known[parameter], value):
                raise InputError(
                    f"{sets} to {json.dumps(value)}, but it takes a value like "
                    f"{json.dumps(known[parameter])}; leave out the quotes"
                )


def _tell(line: str) -> None:
    """Print progress on standard error."""
    print(line, file=sys.stderr)
