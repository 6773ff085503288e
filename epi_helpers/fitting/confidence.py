"""The two limits from which the fits make their 95% intervals."""

from scipy.special import stdtrit

TAILS = (0.025, 0.975)


def t_95(dof: float) -> float:
    """Return the number of standard errors on each side of a 95% interval (Student's t)."""
    return float(stdtrit(dof, 0.975))
