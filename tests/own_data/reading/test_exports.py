"""Invented tables in the shapes that surveillance systems export."""

import shlex

import pytest
from export_tables import EXPORTS

from epi_helpers.cli import main

# The table, the options that its one message must name, the region, and its total.


@pytest.mark.parametrize("name", EXPORTS)
def test_right_unasked_or_after_one_message(name, write, capsys):
    content, answers, region, total = EXPORTS[name]
    command, answers = ["cases", str(write(content))], shlex.split(answers)
    assert main(command) == bool(answers)
    message = capsys.readouterr().err
    assert "SECRET" not in message and "91" not in message.replace(command[1], "")
    if answers:
        assert all(
            " ".join(pair) in message.replace("'", "")
            for pair in zip(answers[::2], answers[1::2], strict=True)
        ), message
        assert main(shlex.split(message.splitlines()[-1])[1:]) == 0, message
    assert main([*command, *answers, "--region", region]) == 0, capsys.readouterr().err
    assert capsys.readouterr().out.splitlines()[-1].split(",")[2] == str(total)
