"""The toolkit, called from Python and not from the command line."""

import pickle

import numpy as np
import pytest
from helpers import CHINA, save, simulate

from epi_helpers import InputError, fit_outbreak, forecast, read_cases
from epi_helpers.cli import main


def test_regions_may_be_an_array():
    assert set(read_cases(CHINA, region=np.array(["Hubei", "Henan"])).region) == {"Hubei", "Henan"}


def test_open_questions_can_be_pickled(write):
    with pytest.raises(InputError) as caught:
        read_cases(write("date,new cases\n01/03/2020,5\n02/04/2020,6\n"))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_warning_names_an_argument_in_python_and_a_flag_on_the_command_line(tmp_path, capsys):
    paused = simulate([200] * 40 + [0] * 3, 0)
    main(["forecast", save(tmp_path / "a.csv", paused)])
    assert "use --as-reported." in capsys.readouterr().err
    for said in (fit_outbreak(paused).warnings, forecast(paused).attrs["warnings"]):
        assert "use as_reported=True." in " ".join(said) and "--" not in " ".join(said)
