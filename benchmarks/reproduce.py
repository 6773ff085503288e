"""`epi-helpers reproduce` against papermill and nbconvert, one run at a time, on two cores."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import missed, target, timed
from epi_helpers import datasets
from epi_helpers.notebook.ledger.papers import read_paper

NOTEBOOKS = sorted(Path("notebooks").glob("*.ipynb"))
BIN = Path(sys.executable).absolute().parent
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
os.environ |= {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "JUPYTER_PREFER_ENV_PATH": "1"}


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, capture_output=True)


def notebooks_one_by_one(folder: str) -> None:
    for notebook in NOTEBOOKS:
        run("papermill", notebook, Path(folder, notebook.name))
        run("jupyter", "nbconvert", "--to", "html", Path(folder, notebook.name))


def variants_one_by_one(folder: str) -> None:
    for notebook in NOTEBOOKS:
        paper = datasets.PRINTED / notebook.stem.split("_")[1]
        for variant in read_paper(paper).variants.values() if paper.is_dir() else ():
            parameters = json.dumps(variant.parameters)
            run("papermill", notebook, Path(folder, "variant.ipynb"), "-y", parameters)


with tempfile.TemporaryDirectory() as folder:
    reproduce = ("epi-helpers", "reproduce", "--out", Path(folder, "ours"))
    stored, _ = timed(lambda: run(*reproduce, "--stored-variants"))
    in_full, _ = timed(lambda: run(*reproduce))
    # The largest of all descendants so far, kernels included; macOS counts bytes, and Linux
    # kilobytes.
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    notebooks, _ = timed(lambda: notebooks_one_by_one(folder))
    variants, _ = timed(lambda: variants_one_by_one(folder))
everything = notebooks + variants
target(f"make reports, {stored:.0f} s against {notebooks:.0f} s", stored / notebooks, high=0.4)
target(f"make variants, {in_full:.0f} s against {everything:.0f} s", in_full / everything, high=0.5)
target("largest process, MB", peak, high=1000)
sys.exit(bool(missed))
