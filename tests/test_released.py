"""What users stored with earlier releases. `released/` has a folder for each stored format."""

import pickle
import re
import shutil

import pandas as pd
import pytest
from helpers import ROOT, ledger_differences, read_ledger, run, write_notebook
from pytest import approx

from epi_helpers import InputError, datasets, fit_logistic, fit_salir, fit_two_compartment

V1, V2, V3, V4, V5 = (ROOT / f"tests/released/v{number}" for number in range(1, 6))

ROUNDS = "a multiple such as 'twice' is close when ours rounds to it"
RANGE = "a range matches whatever one of its numbers would"
DIGITS = "a value matches only if it rounds or truncates to the printed one"
ZEROS = "the zero before Zhejiang's first case is no longer fitted"
DRAWS = "the bootstrap draws other random numbers, which rounding does not shift"

# Each claim that a stored notebook now judges otherwise: our value and verdict today, and why.
CORRECTIONS = {
    V1: {
        "covid_to_sars": (2.22, "close", ROUNDS),
        "doubling.covid_hubei.days": (3.28, "matches", RANGE),
        "doubling.mers_3.days": (4.72, "matches", RANGE),
        "doubling.sars_mainland.days": (4.70, "matches", RANGE),
        "hubei_forecast": (78920, "matches", "'70-odd thousand' is a range, and not a limit"),
        "table1.covid_henan.dc": (0.998315, "close", DIGITS),
        "table1.covid_henan.r0": (0.29228, "close", DIGITS),
        "table1.mers_1.dc": (0.999123, "close", DIGITS),
        "table1.sars_mainland.r0": (0.14741, "close", DIGITS),
        "table1.sars_mainland.s": (0.27507, "close", DIGITS),
        "table2.deaths_4_weeks.rate": (3.6331, "close", DIGITS),
        "table3.centre_recovered.doubling": (5.4148, "close", DIGITS),
        "table3.italy_deaths.doubling": (3.4531, "close", DIGITS),
        "fitted.zhejiang_plateau": (1175.02, "differs", ZEROS),
        "fitted.zhejiang_rise_then_fall": (15, "matches", ZEROS),
    },
    V2: {
        "covid_to_sars": (2.22, "close", ROUNDS),
        "twice_mers_allowed": (2.27, "close", DRAWS),
        "fitted.zhejiang_curve": (4.24, "matches", ZEROS),
        "fitted.zhejiang_plateau": (1175.02, "differs", ZEROS),
    },
    V3: {
        "covid_to_sars": (2.22, "close", ROUNDS),
        "twice_mers_allowed": (2.27, "close", DRAWS),
    },
    V4: {},
    V5: {},
}


def reproduced(release, folder, *options, pattern="*.json"):
    """Run a release's notebooks, and return the ledger."""
    copies = [shutil.copy(path, folder / f"{path.stem}.ipynb") for path in release.glob(pattern)]
    assert copies
    result = run("reproduce", *copies, *options, "--out", folder / "out", cwd=folder)
    assert result.returncode == 0, result.stderr
    return read_ledger(folder / "out")


def changed_values(release, fresh):
    """The claims whose value or verdict is not that of the stored ledger, with their new rows."""
    stored = read_ledger(release, "ledger.csv")[["printed", "computed", "verdict"]]
    stored = stored[stored.index.isin(fresh.index.unique("paper"), level="paper")].sort_index()
    fresh = fresh[stored.columns].sort_index()
    assert list(fresh.index) == list(stored.index)
    return {key[1]: fresh.loc[key] for key in ledger_differences(stored, fresh)}


def require_only_corrections(release, fresh):
    assert len(fresh) == len(read_ledger(release, "ledger.csv"))
    changed = changed_values(release, fresh)
    assert set(changed) == set(CORRECTIONS[release])
    for key, (value, verdict, _why) in CORRECTIONS[release].items():
        assert float(changed[key].computed) == approx(value, rel=1e-4), key
        assert changed[key].verdict == verdict, key


@pytest.mark.slow
def test_the_first_notebooks_run_and_replace_their_ledger(tmp_path):
    (tmp_path / "out").mkdir()
    shutil.copy(V1 / "ledger.csv", tmp_path / "out/claims.csv")
    before = read_ledger(tmp_path / "out")
    after = reproduced(V1, tmp_path)
    assert list(after.columns) == [*before.columns, "came_true", "later", "miss"]
    require_only_corrections(V1, after)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "conclusions"),
    [(V2, 20), (V3, 25), (V4, 13), (V5, 13)],
    ids=["v2", "v3", "v4", "v5"],
)
def test_later_notebooks_run_with_their_own_lists(tmp_path, release, conclusions):
    shutil.copytree(release / "printed", tmp_path / "data/printed")
    require_only_corrections(release, reproduced(release, tmp_path, "--quick"))
    assert len(read_ledger(tmp_path / "out", "conclusions.csv")) == conclusions


@pytest.mark.slow
def test_a_doubled_final_size_is_noticed(tmp_path):
    source = (V3 / "04_zhang2020_sard.json").read_text()
    (tmp_path / "doubled.json").write_text(source.replace("fit.curve.nmax", "2 * fit.curve.nmax"))
    fresh = reproduced(tmp_path, tmp_path, "--quick")
    assert "total" in changed_values(V3, fresh)


@pytest.mark.parametrize("release", [V1, V2, V3, V4, V5], ids=lambda path: path.name)
def test_pickled_fits_open_and_work(release):
    fits = pickle.loads((release / "fits.pickle").read_bytes())
    for fit in fits.values():
        assert not hasattr(fit, "_summary") or fit._repr_mimebundle_()["text/plain"]
    dates = pd.date_range("2020-02-05", periods=3)
    for name in ("logistic", "salir", "sard", "compartments"):
        assert len(fits[name](dates)) == 3 and len(fits[name].params) >= 3
    assert fits["bootstrap"].band(dates).shape == (3, 2)
    assert fits["logistic"].nmax_profile_interval()[0] < 1250 < fits["incidence"].final_size
    salir = fits["salir"]
    lockdown = salir.counts.index[0] + pd.Timedelta(days=salir.model.lockdown)
    fresh = fit_salir(salir.counts, salir.model.population, lockdown, keep_zeros=True)
    assert salir.interval("r0") == approx(fresh.interval("r0"), rel=1e-3)
    for name in ("logistic", "salir", "incidence"):
        assert fits[name].total().low == fits[name].counts.iloc[-1]
        assert len(fits[name].intervals()) >= 3 and len(fits[name].band(dates)) == 3
    assert fits["salir"].r0_identified and fits["salir"].rmse() > 0


def test_a_pickled_model_has_its_intervals_and_old_results_are_in_cases():
    fits = pickle.loads((V5 / "fits.pickle").read_bytes())
    assert fits["model"].intervals().loc["Nmax"].tolist() == approx([1350.804, 1046.626, 1743.384])
    assert fits["model"].result.aic == approx(160.37001)
    for name in ("logistic", "salir", "compartments"):
        assert fits[name].result.chisqr == approx((fits[name].residuals ** 2).sum())


@pytest.mark.slow
def test_unchanged_copies_show_no_notice_and_pass_the_check_and_an_edited_one_does(tmp_path):
    shutil.copytree(V5 / "printed", tmp_path / "data/printed")
    reproduced(V5, tmp_path, "--quick")
    assert not any("This run changed" in page.read_text() for page in tmp_path.glob("out/*.html"))
    result = run("reproduce", "liu", "zhang", "--check", "--quick", cwd=tmp_path)
    assert result.returncode == 0, result.stderr

    copy = tmp_path / "04_zhang2020_sard.ipynb"
    copy.write_text(copy.read_text().replace("D = delta * A", "D = 2 * delta * A"))
    assert run("reproduce", "zhang", "--quick", "--out", "out", cwd=tmp_path).returncode == 0
    assert (
        "changed</b> the function <code>sard</code>. "
        in (tmp_path / f"out/{copy.stem}.html").read_text()
    )


def test_a_pickled_fit_with_a_lag_has_the_intervals_of_a_fresh_one():
    fit = pickle.loads((V3 / "lagged_fit.pickle").read_bytes())
    fresh = fit_two_compartment(fit.counts, lag=True).intervals()
    assert fit.identified and fit.intervals().to_numpy() == approx(fresh.to_numpy(), rel=1e-4)


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (("2/1/2020", "2/13/2020"), "2020-02-01"),
        (("13/1/2020", "2/2/2020"), "2020-01-13"),
        (("2/1/20", "2/13/20"), "2020-02-01"),
        (("1 Feb 2020", "13 Feb 2020"), "2020-02-01"),
        (("2/1/2020", "3/1/2020"), None),
    ],
)
def test_a_users_counts_are_read_unless_a_date_could_mean_two_days(
    tmp_path, monkeypatch, dates, first
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data/reported").mkdir(parents=True)
    rows = "".join(f"{date},A,1\n" for date in dates)
    (tmp_path / "data/reported/mine.csv").write_text("date,region,confirmed\n" + rows)
    if first:
        assert datasets.reported("mine", "A").index[0] == pd.Timestamp(first)
    else:
        with pytest.raises(InputError, match="must be a date"):
            datasets.reported("mine")


def test_the_retired_claims_are_still_a_table():
    stored = pd.read_csv(V3 / "printed/zhou2022/retired.csv")
    assert datasets.printed("zhou2022", "retired").equals(stored)


@pytest.mark.slow
def test_a_variant_may_be_of_another_type_and_a_lost_value_tells_nothing(study):
    lists = study.parent / "data/printed/mine"
    (lists / "claims.csv").write_text((lists / "claims.csv").read_text().replace("yes", ""))
    (lists / "variants.toml").write_text('[every]\nchoice = "all days"\ndays = "all"\n')
    cells = [
        "from epi_helpers.ledger import Ledger\nledger = Ledger('mine')",
        "ledger.check('half', 0.5 if days == 'all' else float('nan'))\nledger.close()",
    ]
    write_notebook(study, *cells, parameters="days = 14")
    assert run("reproduce", study, cwd=study.parent).returncode == 0
    [row] = read_ledger(study.parent / "reports", "conclusions.csv").itertuples()
    assert (row.by_default, row.depends_on) == ("cannot tell", "every: holds")


def test_the_references_upgrade_step_restores_day_zero():
    counts = datasets.reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    padded = counts.reindex(pd.date_range("2020-01-10", "2020-02-17"), fill_value=0)
    assert re.search(r"Upgrading.*keep_zeros=True", (ROOT / "docs/reference.md").read_text(), re.S)
    kept = fit_logistic(padded, keep_zeros=True)
    assert kept.curve(20) == approx(kept("2020-01-30"))
    assert fit_logistic(padded).curve(20) == approx(kept("2020-02-10"), rel=0.01)


@pytest.mark.slow
def test_a_list_of_claims_in_the_first_format(tmp_path):
    (tmp_path / "data/printed/zhang2020").mkdir(parents=True)
    claims = (V1 / "zhang2020_claims.csv").read_text().replace("Final count N", "My own words")
    (tmp_path / "data/printed/zhang2020/claims.csv").write_text(claims)
    copy = shutil.copy(V1 / "04_zhang2020_sard.json", tmp_path / "mine.ipynb")
    assert run("reproduce", copy, "--out", tmp_path / "out").returncode == 0
    assert read_ledger(tmp_path / "out").statement["zhang2020", "total"].startswith("My own words")


@pytest.mark.slow
def test_a_second_notebook_without_its_lists_keeps_its_conclusions(tmp_path):
    copy = shutil.copy(V2 / "04_zhang2020_sard.json", tmp_path / "mine.ipynb")
    assert run("reproduce", copy, "--quick", "--out", tmp_path / "out").returncode == 0
    assert len(read_ledger(tmp_path / "out", "conclusions.csv")) == 6


@pytest.mark.slow
def test_a_third_notebook_keeps_its_variants_and_figures_in_a_new_folder(tmp_path):
    assert run("init", tmp_path).returncode == 0
    reproduced(V3, tmp_path, pattern="04*.json")
    variants = read_ledger(tmp_path / "out", "variants.csv")
    assert ledger_differences(read_ledger(V3, "variants.csv").loc[["zhang2020"]], variants) == []
    stored = read_ledger(V3, "conclusions.csv").loc[["zhang2020"]]
    assert read_ledger(tmp_path / "out", "conclusions.csv").drop(columns="answer").equals(stored)
    page = (tmp_path / "out/04_zhang2020_sard.html").read_text()
    assert page.count('alt="A forest plot') == 8 and ">fails</span>, unless" in page
