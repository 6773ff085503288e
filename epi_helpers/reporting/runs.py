"""Run notebooks and their papers' variants, and judge the conclusions."""

import sys
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from epi_helpers import datasets
from epi_helpers.notebook.ledger.conclusions import Judgement, Run, judge
from epi_helpers.notebook.ledger.papers import Paper, read_paper
from epi_helpers.reporting import variants
from epi_helpers.reporting.execute import Kernels, NotebookError, marks


@dataclass
class Study:
    """A paper, the claims that its notebook checked, and how they fared in the variants."""

    paper: Paper
    default: Run
    variants: dict[str, Run | str] = field(default_factory=dict)

    @property
    def judgement(self) -> Judgement:
        """The conclusions, judged on what has been run."""
        return judge(self.paper, self.default, self.variants)


@dataclass
class Job:
    """A notebook to run with the parameters `changed`.

    Running it fills in `executed` and `studies`.
    """

    path: Path
    source: NotebookNode
    changed: dict[str, Any] = field(default_factory=dict)
    executed: Any = None
    studies: list[Study] = field(default_factory=list)


def run(jobs: list[Job], with_variants: bool) -> None:
    """Run the jobs, with progress on standard error.

    Failures of notebooks are raised last, together.
    """
    print(f"Running {', '.join(job.path.stem for job in jobs)}", file=sys.stderr)
    start, failures = time.monotonic(), []
    with Kernels() as kernels:
        running: dict[Future[Any], tuple[Job, Study | None]] = {
            kernels.submit(job.path.stem, job.source, job.changed, job.path.parent): (job, None)
            for job in jobs
        }
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            job, study = running.pop(future)
            if study is not None:
                state = _record_variants(study, future)
            elif isinstance(error := future.exception(), NotebookError):
                state = "failed"
                failures.append(str(error))
            else:
                state, job.executed = "done", future.result()
                job.studies = [
                    _study(ledger, job.path.parent) for ledger in marks(job.executed, "ledger")
                ]
                for study in (
                    study for study in job.studies if with_variants and study.paper.variants
                ):
                    driver = variants.driver(job.source, study.paper, job.changed)
                    running[
                        kernels.submit("The run of the variants", driver, {}, job.path.parent)
                    ] = job, study
            print(f"{job.path.stem} {state} ({time.monotonic() - start:.0f} s)", file=sys.stderr)
    if failures:
        raise NotebookError("\n".join([*failures, "Nothing was written."]))


def _study(ledger: dict[str, Any], folder: Path) -> Study:
    paper = read_paper(datasets.paper_folder(ledger["name"], folder), ledger["edition"])
    return Study(paper, {row["claim"]: row for row in ledger["rows"]})


def _record_variants(study: Study, future: Future[Any]) -> str:
    try:
        study.variants = variants.results(future.result())
    except NotebookError as error:
        study.variants = dict.fromkeys(study.paper.variants, str(error))
    failed = study.judgement.errors
    for name, reason in failed.items():
        print(
            f"Warning: variant {name} of {study.paper.name} is shown as failed. {reason}",
            file=sys.stderr,
        )
    return f"{len(study.variants) - len(failed)} of {len(study.variants)} variants done"
