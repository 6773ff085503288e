"""Timing, and judging a figure against its target."""

import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from epi_helpers import DataWarning

missed: list[str] = []


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def target(
    label: str, value: float, low: float = float("-inf"), high: float = float("inf")
) -> None:
    """Print a figure beside its target, and remember a miss."""
    met = low <= value <= high
    wanted = " and ".join(
        f"{sign} {end:g}" for sign, end in ((">=", low), ("<=", high)) if abs(end) != float("inf")
    )
    print(f"{'met   ' if met else 'MISSED'} {label}: {value:.4g} (target {wanted})", flush=True)
    if not met:
        missed.append(label)


def outside() -> Path:
    """The folder of other people's files. Without it, the benchmark is skipped."""
    if "EPI_OUTSIDE_DATA" not in os.environ:
        print(
            "Skipped: set EPI_OUTSIDE_DATA to a folder with other people's files "
            "(docs/development.md)."
        )
        sys.exit()
    warnings.simplefilter("ignore", DataWarning)
    return Path(os.environ["EPI_OUTSIDE_DATA"])
