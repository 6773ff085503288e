"""What the notebooks' prose quotes, and they do not compute themselves."""

import numpy as np
import pandas as pd
from helpers import ROOT, read_ledger

from epi_helpers.series import spread_backlog


def typical_error(fit):
    """The root mean square error, as a share of the last count."""
    return rmse(fit.residuals, 0) / fit.counts.iloc[-1]


def rmse(curve, counts):
    return np.sqrt(np.mean((curve - counts) ** 2))


def claim(paper, key, variant=None):
    """Our published value of a claim, perhaps in a variant."""
    if variant:
        return float(read_ledger(ROOT / "reports", "variants.csv").computed[paper, variant, key])
    return float(read_ledger(ROOT / "reports").computed[paper, key])


def australias_peaks(tracker):
    """The peak of active cases by its date, under five rules for the recoveries of 7 April."""
    known = tracker.dropna()
    before = known.index < "2020-04-07"
    in_proportion = spread_backlog(known.recovered, "2020-04-07") - known.recovered
    new = known.recovered.diff()
    batch = new["2020-04-07"] - (new["2020-04-06"] + new["2020-04-08"]) / 2
    evenly = batch * np.arange(len(known)) / before.sum() * before
    with_cases = batch * known.confirmed / known.confirmed["2020-04-07"] * before
    all_with_cases = with_cases * new["2020-04-07"] / batch
    rules = (0, in_proportion, evenly, with_cases, all_with_cases)
    courses = [known.active - late for late in rules]
    return pd.Series([one.max() for one in courses], [one.idxmax() for one in courses])


def allowed(profile):
    """The lowest and the highest size at which a profile lies below its limit."""
    sizes = np.geomspace(profile.index[0], profile.index[-1], 5000)
    inside = sizes[np.interp(sizes, profile.index, profile) < 1]
    return inside[0], inside[-1]
