"""Bad input gets one line with its cause."""

import pytest
from helpers import CHINA

from epi_helpers.cli import main


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["cases", "missing.csv"], "cannot read missing.csv"),
        (["cases", "."], "cannot read"),
        (["fit", CHINA], "6 regions: 'Guangdong'"),
        (["fit", CHINA, "--region", "Hubie"], "did you mean 'Hubei'"),
        (["fit", CHINA, "--region", "Hubei", "--end", "2020-01-21"], "too few points"),
        (["cases", CHINA, "--start", "2021-01-01"], "no counts between"),
        (["cases", CHINA, "--encoding", "klingon"], "--encoding"),
        (["forecast", CHINA, "--horizon", "28"], "two weeks at most"),
        (["forecast", CHINA, "--end", "2020-01-25"], "no forecast could be made"),
        (["forecast", CHINA, "--weeks", "5"], "from 1 to 4"),
        (["forecast", CHINA, "--target", "x"], "of --weeks"),
        (["forecast", CHINA, "--wave", "--method", "kt"], "one method"),
        (["backtest", CHINA, "--drop-last", "-1"], "zero or more"),
        (["fit", CHINA, "--each", "--generation-time", "0", "2"], "mean above zero"),
        (["fit", CHINA, "--each", "--end", "2020-01-18"], "no region could be fitted"),
        (["report", CHINA, "--region", "Hubei", "--out", CHINA], "ends in .html"),
        (
            ["report", CHINA, "--region", "Hubei", "--out", "a.html", "--lockdown", "2020-01-23"],
            "needs both",
        ),
        (["reproduce", "03", "-p", "bta", "0.4"], "did you mean 'beta'"),
        (["reproduce", "03", "-p", "beta", "high"], "must be a number such as 0.3"),
        (["reproduce", "01", "-p", "covid_end", "17/02/2020"], "must be a date"),
        (["reproduce", "99"], "does not name one of"),
        (["reproduce", CHINA], "not a Jupyter notebook"),
        (["init", CHINA], "File exists"),
    ],
)
def test_errors_are_one_line_with_the_cause(arguments, cause, capsys):
    assert main(arguments) == 1
    out, err = capsys.readouterr()
    assert out == "" and err.splitlines()[-1].startswith("epi-helpers: error:") and cause in err
