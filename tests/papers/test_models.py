"""The functions that the notebooks show are right, and every result follows them."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import FIRST_SIX, NOTEBOOKS, ROOT, run_cells, saved_outputs
from nbclient import NotebookClient
from pytest import approx
from scipy import stats
from scipy.optimize import curve_fit

import epi_helpers as epi
from epi_helpers.models.compartments import TwoCompartment, kt
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.salir import Salir
from epi_helpers.notebook import display, notice

LIANG, LIU, ZHOU, ZHANG = NOTEBOOKS[:4]
LOGISTIC = "return Nmax / (1 + (Nmax / N0 - 1) * np.exp(-r0 * t))"
GOMPERTZ = "return Nmax * (N0 / Nmax) ** np.exp(-r0 * t)"
INFECTIONS = "return N / (1 + (N / A0 - 1) * np.exp(-a * t))"


def test_liangs_twelve_fits_are_the_packages(computed):
    liang = computed(LIANG.stem)
    for name, fit in liang["fits"].items():
        ours = epi.fit_logistic(fit.counts, keep_zeros=True)
        assert fit.params.tolist() == approx(list(vars(ours.curve).values()), rel=1e-6), name
        assert liang["ours"].loc[name, ["R", "DC"]].tolist() == approx([ours.r, ours.dc])
    curve = Logistic(100, 0.2, 1000)
    assert curve(liang["doubling_time"](0.2, x=0.1)) == approx(200)


def test_lius_rates_and_compartments_are_the_packages(computed):
    liu = computed(LIU.stem)
    pairs = liu["table3"]
    assert liu["world"].Kt.tolist() == approx(list(kt(pairs["first"], pairs["last"], 14)))
    active = liu["active"]
    for fit in (liu["at_once"], liu["delayed"]):
        C0, KT, Kc, latent = fit.best_values.values()
        closed_form = TwoCompartment(C0, KT, Kc)(
            (active.index - active.index[0]).days.to_numpy() - latent
        )
        assert fit(active.index).tolist() == approx(closed_form, rel=1e-4, abs=0.01)
    assert liu["explained"](liu["at_once"]) == approx(epi.fit_two_compartment(active).dc, abs=1e-4)


def compartments_agree(zhou, fit):
    values = fit.best_values
    names = {"C0": "confirmed0", "L0": "l0", "c": "contacts"}
    model = Salir(**{names.get(name, name): value for name, value in values.items()})
    ours = model.solve(np.arange(366))
    shown = zhou["course"](fit)[ours.columns]
    is_same = np.allclose(shown, ours, rtol=1e-5, atol=1e-3)
    return is_same and zhou["R0"](**values) == approx(model.r0)


@pytest.mark.parametrize(
    ("region", "lockdown"), [("Wuhan", "2020-01-23"), ("Zhejiang", "2020-02-05")]
)
def test_zhous_fits_and_compartments_are_the_packages(computed, region, lockdown):
    zhou = computed(ZHOU.stem)
    fit = zhou["fits"][region]
    ours = epi.fit_salir(fit.counts, fit.best_values["population"], lockdown, keep_zeros=True).model
    found = [fit.best_values[name] for name in ("L0", "c", "k")]
    assert found == approx([ours.l0, ours.contacts, ours.k], rel=2e-3)
    assert compartments_agree(zhou, fit)


def test_a_wrong_equation_for_the_deaths_is_noticed(computed, monkeypatch):
    zhou = computed(ZHOU.stem)
    [source] = (one.source for one in nbformat.read(ZHOU, 4).cells if "\ndef salir(" in one.source)
    wrong = dict(zhou)
    exec(source.replace("dD = delta * gamma3 * I", "dD = -99 * I"), wrong)
    monkeypatch.setitem(zhou, "salir", wrong["salir"])
    assert not compartments_agree(zhou, zhou["fits"]["Wuhan"])


@pytest.mark.parametrize("form", ["logistic count", "logistic share"])
def test_zhangs_fit_and_compartments_are_the_packages(form):
    edit = ('recovery_form = "logistic count"', f"recovery_form = {form!r}")
    zhang, _ = run_cells(ZHANG, [edit], until="theirs = ")
    fit, ours = zhang["fit"], zhang["ours"]
    infections = epi.fit_logistic(fit.counts, fix_first=True)
    assert fit.params.tolist() == approx([1709, infections.curve.nmax, infections.curve.r0])
    assert zhang["margin"](fit) == approx(3025, abs=1)
    packages = epi.fit_sard(zhang["their_outcomes"], infections, form)(ours.index)
    assert ours[packages.columns].to_numpy() == approx(packages.to_numpy(), rel=1e-5, abs=1e-3)


def test_zhangs_recoveries_never_outrun_the_infections(computed):
    known = pd.DataFrame({"confirmed": 100, "deaths": 2, "recovered": [10, 50, 90]})
    people = computed(ZHANG.stem)["sard"](np.arange(30), known, {"A0": 100, "N": 1000, "a": 0.1})
    assert people.I.min() == approx(0, abs=1e-9) and people.I.iloc[0] > 0


def test_zhangs_daily_refits_are_the_packages(computed):
    zhang = computed(ZHANG.stem)
    counts = zhang["tracker"].confirmed
    for date in zhang["last_days"]:
        ours = epi.fit_logistic(counts[:date].iloc[-5:], fix_first=True).curve.nmax
        assert zhang["total"](zhang["last_five"](counts, date)) == approx(ours, rel=1e-4), date


@pytest.mark.parametrize(
    ("path", "edit", "message"),
    [
        (ZHOU, ("gamma2 * L - gamma3", "gamma2 * L - gama3"), "'salir' raised NameError.*line 11"),
        (ZHOU, ("S * (A + L) /", "S * (A + L)^2 /"), "'salir' raised TypeError.*line 7"),
        (
            ZHOU,
            ("gamma3, delta):", "gamma3, delta, leak):"),
            "'salir' could not be.*'leak'.*line 5",
        ),
        (ZHOU, ("dR, dD, dC]", "dR, dC]"), "'salir' returned 6 values for 7 compartments"),
        (LIU, ("[-KT * Ct, KT * Ct - Kc * C]", "-KT * Ct"), "'two_compartments' returned 1 value"),
        (ZHANG, (INFECTIONS, f"{INFECTIONS}, a"), "'infections' must return one count.*2 values"),
    ],
)
def test_a_mistake_in_a_model_is_named(path, edit, message):
    with pytest.raises(epi.FitError, match=message):
        run_cells(path, [edit])


def test_a_further_parameter_is_shown_and_no_edited_curve_is_called_the_papers():
    edits = [("def logistic(t, N0, r0, Nmax)", "def logistic(t, N0, r0, Nmax, shape=1)")]
    edits.append(
        (
            LOGISTIC,
            "return Nmax / (1 + ((Nmax / N0) ** shape - 1) * np.exp(-r0 * t)) ** (1 / shape)",
        )
    )
    variables, outputs = run_cells(LIANG, edits, until="def draw")
    assert "shape" in "".join(
        one["data"]["text/plain"] for cell in outputs.values() for one in cell
    )
    labels = variables["draw"]("COVID")[0].get_legend_handles_labels()[1]
    assert labels == ["Reported", "Our fit", "With the printed values"]


def test_an_exercise_says_when_its_dates_hold_too_few_counts(computed):
    [source] = (one.source for one in nbformat.read(LIU, 4).cells if one.source.startswith("place"))
    source = source.replace(
        '"covid_australia_2020", place, "covid19data"', '"covid_china_2020", place'
    )
    with display.collected(display.READING) as outputs:
        exec(source.replace('"Australia"', '"Henan"'), dict(computed(LIU.stem)))
    assert [one["data"]["text/plain"][:41] for one in outputs] == [
        "These dates hold too few counts for Henan"
    ]


def shown(outputs):
    return [
        re.sub('base64,[^"]+', "", one["data"]["text/html"])
        + one["metadata"].get("epi_helpers", {}).get("plotted", "")
        for one in outputs
    ]


@pytest.mark.slow
@pytest.mark.parametrize("path", FIRST_SIX, ids=lambda path: path.stem)
def test_any_cell_can_be_run_again(path, monkeypatch):
    variables, outputs = run_cells(path, purpose=display.READING)
    monkeypatch.setattr(notice, "check_parameters", lambda **_: None)  # its run has ended
    monkeypatch.setattr(display, "running_cell", lambda: display.RunningCell(1, None))
    for source, before in outputs.items():
        if "import " not in source:  # that one starts a new ledger, which is empty
            with display.collected() as again:
                exec(source, dict(variables))
            assert shown(again) == shown(before), source


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "edit", "result", "value"),
    [
        (LIANG, (LOGISTIC, GOMPERTZ), "ours.Nmax.iloc[0]", 140_404),
        (LIANG, (LOGISTIC, "return N0 * np.exp(r0 * t)"), "ours.Nmax.count()", 0),
        (
            LIANG,
            ('covid_end = "2020-02-17"', 'covid_end = "2020-02-01"'),
            "int(ours.Nmax.min() > 0)",
            1,
        ),
        (
            LIU,
            ("(np.log(C2) - np.log(C1))", "(C2 / C1 - 1)"),
            "china.Kt.iloc[0]",
            (70533 / 15014 - 1) / 14,
        ),
        (
            ZHOU,
            ("S * (A + L) /", "S * (A + L + 0.5 * I) /"),
            "R0_in_words(fits['Wuhan'].best_values).count('unknown')",
            1,
        ),
        (
            ZHOU,
            ("S * (A + L) /", "S * (A + L + 0.05 * I) /"),
            "round(cost.Plateau.iloc[0], -3)",
            50_000,
        ),
        # Mass action makes the equations stiff at the starting values.
        (ZHOU, (" / (S + A + L + R)", ""), "round(plateau(fits['Wuhan']), -4)", 50_000),
        (
            ZHANG,
            (INFECTIONS, "return N * (A0 / N) ** np.exp(-a * t)"),
            "round(ours.A.iloc[-1], -2)",
            5600,
        ),
        (ZHANG, (INFECTIONS, "return A0 * np.exp(a * t)"), "total(fit)", np.inf),
    ],
)
def test_an_edit_runs_to_the_end_and_moves_the_results(path, edit, result, value):
    variables, outputs = run_cells(path, [edit], display.READING)
    assert eval(result, variables) == approx(value, rel=1e-5, nan_ok=True)
    text = str(list(outputs.values())[-2:])
    assert "In the published run: " in text and "All variants" not in text


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS[:4], ids=lambda path: path.stem)
def test_another_country_gets_nothing_of_the_papers(outside, computed, path):
    [source] = (
        cell.source for cell in nbformat.read(path, 4).cells if cell.source.startswith("place")
    )
    for country, lockdown in (("New Zealand", "03-26"), ("Italy", "03-09"), ("Germany", "03-23")):
        columns = {}
        for measure in ("confirmed", "recovered", "deaths"):
            file = outside / f"time_series_covid19_{measure}_global.csv"
            cases = epi.read_cases(file, country, end="2020-05-31", column=measure)
            columns[measure] = cases.set_index("date").confirmed
        mine = re.sub(r"datasets\.reported\(.*?\)", "own", source)
        mine = re.sub('"(Australia|Henan)"', repr(country), mine).replace("03-23", lockdown)
        mine = mine.replace('"2020-02-06", "2020-02-10"', '"2020-04-04", "2020-04-08"')
        with display.collected(display.READING) as outputs:
            exec(mine, computed(path.stem) | {"own": pd.DataFrame(columns)})
        text = " ".join(shown(outputs))
        assert country in text and "<img" in text
        assert not re.search(
            "Hubei|Wuhan|China|Henan|Australia|[Tt]he paper|The note|verdict", text
        )


def in_a_kernel(path, edit, last_cell):
    """Run a notebook's first cells as a reader would, after one edit."""
    notebook = nbformat.read(path, 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    notebook.cells = cells[: 1 + next(n for n, one in enumerate(cells) if last_cell in one.source)]
    for cell in notebook.cells:
        cell.source = cell.source.replace(*edit)
    resources = {"metadata": {"path": ROOT / "notebooks"}}
    NotebookClient(notebook, allow_errors=True, resources=resources).execute()
    return saved_outputs(notebook)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "last_cell", "named"),
    [
        ((LOGISTIC, GOMPERTZ), "def logistic", "the function <code>logistic</code>"),
        (("fix_first = False", "fix_first = True"), "fix_first =", "fix_first = True"),
        (
            (
                '{"value": 2 * counts.max(), "min": 0}  #',
                "{'value': (2 * counts.max()), 'min': 0,}  # x",
            ),
            "def fitted",
            None,
        ),
    ],
)
def test_the_notice_comes_with_the_cell_that_was_changed(edit, last_cell, named):
    texts = [one.data["text/html"] for one in in_a_kernel(LIANG, edit, last_cell)]
    notices = [text for text in texts if "This run changed" in text]
    assert len(notices) == (2 if named else 0) and all(named in text for text in notices)
    assert all("Run all cells" in text for text in notices)


def test_a_day_that_does_not_exist_gets_one_line():
    outputs = in_a_kernel(LIANG, ("2020-02-17", "2020-02-30"), "check_parameters")
    assert outputs[-1].traceback == [
        "covid_end must be a date such as 2020-03-27, not '2020-02-30'"
    ]


def test_nothing_is_drawn_from_the_file_before_a_wrong_one():
    def read(name):
        with display.needed_by_all():
            epi.read_cases(name)

    with pytest.raises(epi.InputError):
        read("missing.csv")
    with pytest.raises(epi.InputError, match="earlier cell failed. See its message.$"):
        display.say("From the file before.")
    read(ROOT / "data/reported/covid_china_2020.csv")
    with display.collected() as outputs:
        display.say("From this file.")
    assert len(outputs) == 1


def test_zhangs_margin_is_that_of_the_four_counts_that_have_an_error(computed):
    zhang = computed(ZHANG.stem)
    y = zhang["window"].to_numpy()
    _, covariance = curve_fit(
        lambda t, N, a: zhang["infections"](t, y[0], N, a), [1, 2, 3, 4], y[1:], [5000, 0.3]
    )
    expected = np.sqrt(covariance[0, 0]) * stats.t.ppf(0.975, 2)
    assert zhang["margin"](zhang["fit"]) == approx(expected, rel=1e-3)


def test_wuhans_own_kt_and_the_official_rates_of_the_appendix(computed):
    liu = computed(LIU.stem)
    expected = [np.log(41152 / 5142) / 14, np.log(49315 / 5142) / 28]
    assert liu["wuhan_rates"].Kt.iloc[:2].tolist() == approx(expected)
    edit = ('table_counts = "printed"', 'table_counts = "reported"')
    variant, _ = run_cells(LIU, [edit], until="def rates")
    rates = pd.concat([variant["china"], variant["world"]]).Kt
    assert liu["official"].Kt.to_dict() == approx(rates.to_dict())


@pytest.mark.parametrize("path", NOTEBOOKS[:4], ids=lambda path: path.stem)
def test_a_notebook_gives_the_same_without_its_collapsed_cells(computed, path, tmp_path):
    notebook = nbformat.read(path, 4)
    kept = [
        one for one in notebook.cells if not one.metadata.get("jupyter", {}).get("source_hidden")
    ]
    assert len(kept) < len(notebook.cells) and not re.search("wraps|unwrap", str(notebook.cells))
    notebook.cells = kept
    nbformat.write(notebook, tmp_path / path.name)
    variables, _ = run_cells(tmp_path / path.name)
    assert variables["ledger"]._checked == computed(path.stem)["ledger"]._checked


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS[:4], ids=lambda path: path.stem)
def test_no_other_start_gives_a_better_fit(path, monkeypatch):
    fits = []
    fit_model = epi.fit_model
    monkeypatch.setattr(
        epi,
        "fit_model",
        lambda *given, **start: fits.append(fit_model(*given, **start)) or fits[-1],
        raising=False,
    )
    run_cells(path)
    assert len(fits) >= 3
    rng = np.random.default_rng(0)
    for fit in fits:
        start, _ = fit._function.start_and_space()
        squares = (fit.residuals**2).sum()
        for _ in range(6):
            factors = np.where(fit._space.free, 2 ** rng.uniform(-1, 1, len(start)), 1)
            other = fit._searched(start * factors)
            assert not (other.residuals**2).sum() < (1 - 1e-4) * squares, (fit, other)


def test_an_edit_leaves_no_stale_formula():
    liang, outputs = run_cells(LIANG, [(LOGISTIC, GOMPERTZ)], until="def doubling_from")
    assert liang["doubling"].isna().all() and "edit doubling_time" in str(outputs)
    liu, _ = run_cells(LIU, [("(np.log(C2) - np.log(C1))", "(C2 / C1 - 1)")], until="def rates")
    assert liu["china"].Doubling.isna().all()
    zhou, _ = run_cells(ZHOU, [("S * (A + L) /", "S * (0.5 * A + L) /")], until="def leaky")
    assert zhou["cost"].Plateau.iloc[-1] == approx(452_337, rel=1e-3)
