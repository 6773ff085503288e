"""Every name in docs/reference.md explains itself on Shift+Tab."""

import importlib
import inspect
import re

import pytest
from helpers import ROOT

import epi_helpers


def public_names():
    found = {name: getattr(epi_helpers, name) for name in epi_helpers.__all__}
    reference = (ROOT / "docs/reference.md").read_text()
    for module, names in re.findall(r"^\| `(epi_helpers\.[\w.]+)` \|(.*)", reference, re.M):
        for name in re.findall(r"`(\w+)`", names):
            found[f"{module}.{name}"] = getattr(importlib.import_module(module), name)
    return found


PUBLIC = public_names()


def undescribed(function):
    """The parameters that a docstring's list of parameters lacks."""
    section = (inspect.getdoc(function) or "").partition("Parameters\n----------\n")[2]
    lines = re.findall(r"^([\w*, ]+?)(?: :.*)?$", section, re.M)
    described = {name.strip("* ") for line in lines if line[0] != " " for name in line.split(",")}
    return set(inspect.signature(function).parameters) - described - {"self"}


def members_of(kind):
    for name, member in inspect.getmembers(kind):
        is_code = inspect.isfunction(member) or hasattr(member, "__get__")
        if is_code and (name == "__call__" or not name.startswith("_")):
            yield name, member


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_parameters_and_its_result(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return
    assert undescribed(thing) == set()
    kind = thing if inspect.isclass(thing) else inspect.signature(thing).return_annotation
    if getattr(kind, "__module__", "").startswith("epi_helpers") and kind.__name__ != "Control":
        for member_name, member in members_of(kind):
            assert member.__doc__, member_name
            assert not inspect.isfunction(member) or undescribed(member) == set(), member_name


def test_a_missing_parameter_is_noticed():
    def area(width, height):
        """Multiply.

        Parameters
        ----------
        width : float
            Not the height.
        """

    assert undescribed(area) == {"height"} and len(PUBLIC) > 50
