"""Running a paper's variants."""

from helpers import ROOT, ledger_differences, read_ledger, run

from epi_helpers.cli import main


def test_a_variant_gives_what_a_run_with_its_parameters_gives(tmp_path):
    result = run(
        "reproduce", "liang", "--quick", "-p", "covid_end", "2020-02-16", "--out", tmp_path
    )
    assert result.returncode == 0, result.stderr
    variant = read_ledger(ROOT / "reports", "variants.csv").loc["liang2020"].loc["stated_window"]
    alone = read_ledger(tmp_path).loc["liang2020"].loc[variant.index, ["computed", "verdict"]]
    assert ledger_differences(variant, alone) == []


def test_a_failed_variant_and_a_failed_forecast_are_shown(study, tmp_path, capsys):
    assert main(["reproduce", str(study), "--out", str(tmp_path / "out")]) == 0
    assert "variant zero of mine is shown as failed" in capsys.readouterr().err
    assert list(read_ledger(tmp_path / "out", "variants.csv").verdict) == ["differs", "failed"]
    assert list(read_ledger(tmp_path / "out").iloc[0][["verdict", "came_true"]]) == [
        "matches",
        "no",
    ]
    page = (tmp_path / "out/mine.html").read_text()
    for text in (
        "differs in 1 of 2 variants",
        "ZeroDivisionError",
        "did not come true",
        "&lt;b&gt;half",
    ):
        assert text in page


def test_quick_skips_the_variants(study, tmp_path):
    assert main(["reproduce", str(study), "--quick", "--out", str(tmp_path / "out")]) == 0
    assert read_ledger(tmp_path / "out", "variants.csv").empty
