"""Invented tables in the shapes that surveillance systems export."""

import shlex

import pytest
from export_tables import EXPORTS
from helpers import last_rows_of_offers, offered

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
        right = [one for one in offered(message) if set(answers) <= set(one)]
        assert right and last_rows_of_offers(message, capsys), message
    assert main([*command, *answers, "--region", region]) == 0, capsys.readouterr().err
    assert capsys.readouterr().out.splitlines()[-1].split(",")[2] == str(total)
