"""A paper's lists and tables, as a spreadsheet saves them."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from helpers import ROOT

from epi_helpers import InputError, datasets
from epi_helpers.notebook import Ledger
from epi_helpers.notebook.ledger.papers import LedgerError, read_paper

LISTS = ROOT / "tests/inputs/lists"
CLEAN = """claim,where,statement,printed,qualifier,basis,forecast,note
size,Table 1,河南省 final count,1260,±140,as stated,,
rate,Table 1,"Growth rate, per day",0.200,,as stated,,
peak,§2,Peak day,2020-02-03,,as stated,,
"""


@pytest.fixture
def claims(write):
    return lambda text, encoding="utf-8": (
        read_paper(write(text, "claims.csv", encoding).parent).claims
    )


def without_statements(claims):
    return {key: replace(claim, statement="") for key, claim in claims.items()}


@pytest.mark.parametrize("name", ["semicolon", "cp1252", "blank_row"])
def test_a_list_from_excel_reads_like_the_clean_one(claims, name):
    saved = claims((LISTS / f"claims_{name}.csv").read_bytes())
    assert without_statements(saved) == without_statements(claims(CLEAN))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace(",", "\t").replace("rate\t per", "rate, per"), "utf-16"),
        ("sep=;\n" + CLEAN.replace(",", ";").replace("rate; per", "rate, per"), "utf-8"),
        (",,,\n" + CLEAN.replace("\nrate", "\n\n , ,\nrate"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace("1260,", " 1260 ,"), "utf-8"),
    ],
)
def test_other_ways_to_save_a_list(claims, text, encoding):
    assert claims(text, encoding) == claims(CLEAN)


def test_a_list_in_chinese_from_excel(claims):
    chinese = CLEAN.replace("final count", "的最终确诊人数").replace(
        "Peak day", "新增病例的高峰日期"
    )
    assert claims(chinese, "gb18030") == claims(chinese)


@pytest.mark.parametrize(
    ("value", "advice"),
    [
        *((date, "2020-02-03") for date in ("2/3/2020", "03.02.2020", "3-Feb", "2020/2/3")),
        *((number, "0.200") for number in ('"0,200"', '"4,160"', '"1,00E-04"', "20%")),
    ],
)
def test_a_rewritten_value_names_excel_and_the_right_form(claims, value, advice):
    with pytest.raises(LedgerError, match=f"line 4: .*Excel may have rewritten.*{advice}"):
        claims(CLEAN.replace("2020-02-03", value))


def test_the_given_file_with_a_rewritten_date(tmp_path):
    shutil.copy(LISTS / "claims_excel_date.csv", tmp_path / "claims.csv")
    with pytest.raises(LedgerError, match="Excel may have rewritten the date"):
        read_paper(tmp_path)


@pytest.mark.parametrize(
    ("word", "meant"), [("no", False), ("FALSE", False), ("0", False), ("Yes", True)]
)
def test_no_means_no(claims, word, meant):
    listed = claims(CLEAN.replace("±140,as stated,", f"±140,as stated,{word}"))
    assert listed["size"].is_forecast == meant


def test_a_missing_column_is_named(claims):
    with pytest.raises(LedgerError, match="no column 'printed'"):
        claims(CLEAN.replace("printed", "value"))


def test_a_table_of_counts_from_excel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "data/reported").mkdir(parents=True)
    text = "date;region;confirmed;source\n2020-02-03;Zürich;5;a\n;;;\n"
    (folder / "mine.csv").write_text(text, encoding="cp1252")
    assert datasets.reported("mine", "Zürich").confirmed["2020-02-03"] == 5
    (folder / "mine.csv").write_text(text.replace("2020-02-03", "3/2/2020"))
    with pytest.raises(InputError, match="mine.csv: .*2020-03-27, not '3/2/2020'"):
        datasets.reported("mine")


def test_a_header_in_capitals_is_read_and_a_date_that_became_a_number_is_named(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (lists := tmp_path / "data/printed/mine").mkdir(parents=True)
    header = "Claim,Where,Statement,PRINTED,Qualifier,Basis,Forecast,Note\n"
    (lists / "claims.csv").write_text(header + "peak,p1,The peak,43864,,as stated,,\n")
    with pytest.raises(LedgerError, match="claim 'peak': the printed value 43864 is a number"):
        Ledger("mine").check("peak", pd.Timestamp("2020-02-03"))
