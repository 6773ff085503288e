"""What cases, fit, forecast and backtest print."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import AWKWARD, CHINA, increments, run, save, simulate

from epi_helpers.cli import main
from epi_helpers.models.logistic import Logistic


def test_cases_prints_csv_and_says_how_it_read(write, capsys):
    assert (
        main(["cases", str(write("Date;New cases;Area\n13.03.2020;5;06101\n14.03.2020;2;06101\n"))])
        == 0
    )
    out, err = capsys.readouterr()
    assert (
        out
        == "date,region,confirmed,recovered,deaths\n2020-03-13,06101,5,,\n2020-03-14,06101,7,,\n"
    )
    assert "semicolons" in err and "day first" in err and "read as new" in err


def test_a_formula_stays_text_and_reads_back(tmp_path, write, capsys):
    path = save(tmp_path / "a.csv", simulate([30] * 30, 0), AWKWARD)
    for command, column in (("forecast", "location"), ("cases", "region")):
        main([command, path])
        out = capsys.readouterr().out
        assert set(pd.read_csv(io.StringIO(out))[column]) == {"'" + AWKWARD}
    main(["cases", str(write(out)), "--region", AWKWARD])
    assert capsys.readouterr().out == out


def test_fit_as_json_and_as_text(capsys):
    arguments = ["fit", CHINA, "--region", "Hubei", "--end", "2020-02-17"]
    main([*arguments, "--json"])
    row = json.loads(capsys.readouterr().out)
    assert row["nmax"] == pytest.approx(78920.010) and row["identified"] is True
    assert {"r0", "s", "r", "dc", "doubling_days", "nmax_interval", "warnings"} <= set(row)
    main([*arguments, "--details"])
    out, err = capsys.readouterr()
    assert re.search(r"Nmax, in cases +78,920 +\(95%", out) and "Dates are in" in err
    main(arguments)
    out, err = capsys.readouterr()
    assert len((out + err).split()) <= 200 and "78,920" not in out
    order = [
        "59,989 cases",
        "column 'confirmed'",
        "New cases",
        "week to 24 Feb",
        "too early to tell",
        "backlog",
    ]
    assert sorted(order, key=out.rindex) == order


def test_an_undetermined_fit_is_a_result(tmp_path, capsys):
    assert (
        main(["fit", save(tmp_path / "a.csv", simulate(3 * 1.25 ** np.arange(25), 0)), "--json"])
        == 0
    )
    row = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (row["identified"], row["nmax"], row["nmax_interval"][1]) == (False, None, None)


def test_forecast_and_backtest_print_their_columns(capsys):
    main(
        [
            "forecast",
            CHINA,
            "--region",
            "Hubei",
            "--region",
            "Henan",
            "--as-of",
            "2020-02-10",
            "--as-of",
            "2020-01-22",
        ]
    )
    out, err = capsys.readouterr()
    assert out.startswith(
        "model_id,reference_date,target,horizon,location,target_end_date,output_type,output_type_id,value\n"
    )
    assert (
        "2020-02-10,inc case,14,Henan,2020-02-24,quantile,0.975," in out
        and out.count("\n") == 1 + 2 * 2 * 7
    )
    assert "'Henan' on 2020-01-22: too little history" in err
    main(["backtest", CHINA, "--region", "Henan"])
    out, err = capsys.readouterr()
    assert list(pd.read_csv(io.StringIO(out)).method[:5]) == [
        "damped",
        "flat",
        "logistic",
        "kt",
        "sard",
    ]


@pytest.mark.parametrize("command", ["cases", "fit"])
def test_quick_commands_do_not_import_jupyter(command):
    result = run(command, CHINA, "--region", "Henan", PYTHONVERBOSE=1)
    imported = set(re.findall(r"^import '(\w+)", result.stderr, re.MULTILINE))
    assert result.returncode == 0 and "pandas" in imported
    assert not imported & {
        "IPython",
        "ipykernel",
        "jupyter_client",
        "jupyter_core",
        "nbformat",
        "papermill",
    }


def test_a_later_wave_is_fitted_from_zero(tmp_path, capsys):
    wave = increments(Logistic(5, 0.3, 3000), 45)
    main(
        [
            "fit",
            save(tmp_path / "a.csv", simulate(np.append(3 * wave, wave), 0)),
            "--start",
            "2020-04-15",
            "--from-zero",
            "--json",
        ]
    )
    assert json.loads(capsys.readouterr().out)["nmax"] == pytest.approx(3000, rel=0.05)


def test_each_region_gets_a_row_and_a_bad_one_stops_none(tmp_path, capsys):
    cases = pd.read_csv(CHINA).query("date <= '2020-02-17'")[["date", "region", "confirmed"]]
    pd.concat([cases, cases.head(2).assign(region="=Short")]).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert main(["fit", str(tmp_path / "a.csv"), "--each"]) == 0
    out, err = capsys.readouterr()
    rows = pd.read_csv(io.StringIO(out), index_col="region")
    assert (
        rows.nmax["Hubei"] == pytest.approx(78920.010)
        and rows.nmax_low["Hubei"] < 78920 < rows.nmax_high["Hubei"]
    )
    assert (
        "too few points" in rows.failure["'=Short"]
        and rows.failure.count() == 1
        and "Fitted 7 of 7" in err
    )


def test_the_target_names_what_is_counted(capsys):
    def targets(*options):
        assert main(["forecast", CHINA, "--region", "Hubei", "--end", "2020-02-22", *options]) == 0
        return set(pd.read_csv(io.StringIO(capsys.readouterr().out)).target)

    assert targets("--column", "deaths") == {"inc death"} and targets("--weeks", "2") == {
        "wk inc case"
    }
    assert targets("--wave") == {"inc case to wave end"} and targets(
        "--weeks", "1", "--target", "=1"
    ) == {"'=1"}


def test_a_hubs_place_chosen_by_name_keeps_its_code(write, capsys):
    dates = pd.date_range("2024-10-05", periods=6, freq="7D").strftime("%Y-%m-%d")
    rows = [
        f"{date},{place},{9 + at % 2}"
        for at, date in enumerate(dates)
        for place in ("01,Alabama", "02,Alaska")
    ]
    path = str(write("\n".join(["date,location,location_name,value", *rows])))
    assert main(["forecast", path, "--weeks", "1", "--region", "Alaska", "--counts", "new"]) == 0
    assert (
        capsys.readouterr()
        .out.splitlines()[1]
        .startswith("2024-11-16,wk inc case,0,02,2024-11-16,quantile,0.01,")
    )
