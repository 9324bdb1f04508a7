import numpy as np
import pytest

import emtsim
from emtsim import FrequencyResponse, fit
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.problem import Problem
from emtsim.fitting.methods.partitioning import partitions
from tests.fitting.cases import TWO_PORT, noisy, random_circuit, scan
from tests.fitting.parts import ROUGH
from tests.fitting.test_fit import error, passive_model
from validation.framework import case_rows
from validation.references import random_resonances as ranking
from validation.references import short_line as modal
from validation.references import vector_fitting_1999 as paper
from validation.references.random_models import random_model
from validation.references.three_port import three_port

VARIANTS = {
    "classic": {},
    "modal": {},
    "silveira": {},
    "silveira decade": {"partition": "decade"},
    "silveira binary": {"partition": "binary"},
    "campello": {},
    "campello decade": {"partition": "decade"},
    "campello binary": {"partition": "binary"},
    "noda": {},
    "loewner": {},
    "loewner matrix": {"tangential": "matrix"},
    "pencil": {},
    "vector ranked": {"start": "ranked"},
}
GRIDS = {"even": np.linspace(0, 1.5e4, 301), "log": np.geomspace(100, 1.5e4, 1200)}


def by(name, data, **options):
    return fit(data, method=name.split()[0], **VARIANTS.get(name, {}), **options)


@pytest.mark.parametrize(
    ("seed", "ports", "grid", "rate", "size"),
    [(0, 1, "even", 1, 1), (1, 3, "even", 1e6, 1e-9), (2, 2, "log", 1e-7, 1e8)],
)
@pytest.mark.parametrize("name", VARIANTS)
def test_every_method_recovers_a_rational_matrix_at_any_scale(name, seed, ports, grid, rate, size):
    true = random_model(
        np.random.default_rng(seed),
        "h",
        ports,
        4,
        decades=1,
        symmetric=seed == 1,
        damping=(0.03, 0.2),
    )
    data = FrequencyResponse(GRIDS[grid] * rate, true.response(GRIDS[grid]).values * size, "h")
    model = by(name, data, tol=1e-7)
    between = GRIDS[grid][:-1] + np.diff(GRIDS[grid]) / 2
    assert (
        error(model, FrequencyResponse(between * rate, true.response(between).values * size, "h"))
        < 2e-7
    )
    assert model.stable
    assert np.abs(model.poles / rate / true.poles[:, None] - 1).min(axis=1).max() < 1e-3


@pytest.mark.parametrize(("rate", "size"), [(1, 1), (1e6, 1e-9), (1e-7, 1e8)])
def test_real_poles_recover_a_matrix_that_has_only_real_poles(rate, size):
    hertz = np.geomspace(10, 1e7, 200)
    true = random_model(np.random.default_rng(0), "h", 2, 0, reals=6, decades=2)
    model = by(
        "real-poles",
        data := FrequencyResponse(hertz * rate, true.response(hertz).values * size, "h"),
        tol=1e-7,
    )
    assert error(model, data) < 1e-7
    assert not model.poles.imag.any()


@pytest.mark.filterwarnings("ignore::emtsim.EmtsimWarning")
@pytest.mark.parametrize(("measure", "tol"), [("norm", 2e-3), ("rms", 1e-3), ("mean-relative", 1)])
@pytest.mark.parametrize("name", [name for name in VARIANTS if " " not in name])
def test_every_method_meets_each_measure_on_noisy_data_and_ends_passive(name, measure, tol):
    data = noisy(
        passive_model(5, pairs=3, decades=1, damping=(0.03, 0.2)).response(GRIDS["even"][1:]),
        1e-4,
        np.random.default_rng(0),
    )
    model = by(name, data, tol=tol, error=measure)
    assert (model.info["met"], model.info["method"]) == (True, name)
    assert emtsim.check_passivity(model).passive
    assert model.order <= 14


@pytest.mark.parametrize("name", [*VARIANTS, "real-poles"])
@ROUGH
def test_no_method_exceeds_the_order_or_fails_on_plain_data(name):
    if name != "modal":
        wide = FrequencyResponse(paper.HERTZ, paper.DATA.values * np.ones((1, 3, 2)), "h")
        assert by(name, wide, order=7).order <= 7
    assert (
        error(
            by(
                name,
                flat := FrequencyResponse(paper.HERTZ, np.full(100, 0.5), "y"),
                order=2,
                passivity="off",
            ),
            flat,
        )
        < 1e-9
    )


@pytest.mark.parametrize(("measure", "tol"), [("rms", 1e-3), ("mean-relative", 1e-2)])
def test_noda_fits_the_reviews_three_port_at_its_own_order(measure, tol):
    model = by("noda", three_port(), weights="unit", passivity="off", error=measure, tol=tol)
    assert (model.order, model.info["met"]) == (17, True)


@pytest.mark.parametrize(("seed", "nodes", "order"), [(2, 10, 20), (5, 16, 34), (7, 20, 40)])
def test_noda_fits_a_circuit_over_four_decades_with_no_spare_pole(seed, nodes, order):
    branches = random_circuit(np.random.default_rng(seed), nodes)
    data = scan(branches, 3, np.geomspace(10, 1e5, 1000))
    assert error(by("noda", data, order=order, weights="unit", passivity="off"), data) < 1e-8


@ROUGH
def test_the_1999_papers_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(emtsim, "plot", lambda *given, **options: None)
    rows = case_rows("vector_fitting_1999", tmp_path)
    assert [row for row in rows if not row.passed] == []


@pytest.mark.parametrize("method", ["classic", "vector", "loewner"])
def test_known_d_and_e_are_kept_as_they_are(method):
    model = fit(paper.DATA, method=method, order=18, constant=0.2, proportional=2e-5)
    assert (model.d.item(), model.e.item()) == (0.2, 2e-5)
    assert paper.recovery(model)[0] < 1e-4


@ROUGH
def test_unstable_poles_are_flipped_or_deleted():
    data = emtsim.PoleResidueModel("h", [-1e3, 5e4], [1e3, 5e4]).response(paper.HERTZ / 4)
    options = {"method": "classic", "order": 2, "iterations": 1}
    assert fit(data, **options).poles == pytest.approx([-1e3, -5e4])
    assert fit(data, unstable="delete", **options).poles == pytest.approx([-1e3])


def test_each_element_can_have_poles_of_its_own():
    rates = np.array([[1e3, 1e4], [1e5, 1e6]])
    data = FrequencyResponse(
        paper.HERTZ, rates / (2j * np.pi * paper.HERTZ[:, None, None] + rates), "h"
    )
    model = fit(data, method="classic", poles="element", tol=1e-9)
    assert model.poles == pytest.approx(-rates.ravel())
    assert np.count_nonzero(model.residues) == 4


@ROUGH
def test_modal_fitting_is_accurate_in_the_inverse():
    data = modal.admittance()
    errors = [
        modal.error_in_z(fit(data, order=24, method=m, weights="element", passivity="off"), data)
        for m in ("modal", "vector")
    ]
    assert errors[0] < min(0.01, errors[1] / 10)


@ROUGH
def test_ranked_poles_start_better_than_spread_ones():
    assert np.median(ranking.ratios(10, 0.02, range(8), method="classic", iterations=1)) < 0.8


@pytest.mark.parametrize(
    "scheme", [partitions.by_decade, lambda problem: partitions.around_peaks(problem, 2)]
)
def test_the_borders_of_partitions_lie_in_valleys(scheme):
    hertz = np.geomspace(1, 1e4, 2000)
    size = 2 + np.sin(9 * np.log(hertz))
    mapping = ChannelMap.of(FrequencyResponse(hertz, size, "h"), False)
    parts = scheme(Problem.of(mapping, hertz, size[None] + 0j, np.ones((1, 2000)), dc=None))
    assert len(parts) >= 4
    assert size[[first for first, _ in parts[1:]]] == pytest.approx(1, abs=1e-3)


def skin_effect(hertz):
    s = 2j * np.pi * hertz[:, None, None]
    impedance = np.diag([1e-4, 2e-4]) * np.sqrt(1 + s / 500) + 2e-7 * s * np.log(
        1 + np.sqrt(1e6 / s)
    )
    return FrequencyResponse(hertz, np.linalg.inv(impedance), "y"), impedance


@pytest.mark.parametrize("alpha", [1, 0.97])
@ROUGH
def test_real_poles_are_placed_geometrically_hold_dc_and_meet_delta(alpha):
    data, impedance = skin_effect(np.geomspace(0.1, 1e7, 81))
    options = {"method": "real-poles", "alpha": alpha, "dc": np.diag([1e4, 5e3]), "error": "delta"}
    options |= {"constant": False, "proportional": False, "passivity": "off"}
    model = fit(data, **options)
    gaps = np.diff(np.log10(-model.poles.real / (2 * np.pi)))
    assert (gaps.sum(), *(gaps[1:] / gaps[:-1])) == pytest.approx((8, *[alpha] * (model.order - 2)))
    np.testing.assert_allclose(model(0), np.diag([1e4, 5e3]), atol=1e-8)
    ours = np.linalg.inv(model.response(data.frequency).values)
    delta = np.abs(np.log10([ours.real / impedance.real, ours.imag / impedance.imag])).max()
    assert model.info["errors"]["delta"] == pytest.approx(delta)
    assert delta <= 0.05 < fit(data, order=model.order - 1, **options).info["errors"]["delta"]


def test_best_keeps_the_smallest_passive_model_of_its_table():
    model = fit(data := scan(TWO_PORT, 2, np.geomspace(10, 1e5, 201)), method="best", tol=1e-6)
    good = [row for row in model.info["tried"] if row["passive"] and row["error"] <= 1e-6]
    assert {row["method"] for row in good} >= {"vector", "loewner", "campello", "modal"}
    assert {row["reduction"] for row in good} == {None, "modal", "balanced"}
    assert model.order == min(row["order"] for row in good) <= 10
    assert error(model, data) <= 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partition": "decade"}, "only of silveira, campello"),
        ({"method": "classic", "start": [1e3]}, "negative real parts"),
        ({"method": "classic", "start": [-1, -1 + 5j], "order": 2}, "make order 3"),
        ({"method": "classic", "iterations": 0}, "positive number"),
        ({"method": "modal", "dc": 1}, "cannot hold"),
        ({"reduce": "balance"}, "Did you mean 'balanced'"),
    ],
)
def test_an_option_that_does_not_suit_the_method_is_named(options, message):
    with pytest.raises(emtsim.InputError, match=message):
        fit(paper.DATA, **options)
