import numpy as np
import pytest

import emtsim
from emtsim import PoleResidueModel, StateSpaceModel, reduce
from emtsim.rational.realisation import to_state_space
from tests.fitting.test_fit import SKIN, error, passive_model
from validation.references.dense_sweep import dense_grid
from validation.references.random_models import random_model, rebuilt


@pytest.mark.parametrize("form", [lambda model: model, to_state_space])
@pytest.mark.parametrize("seed", range(8))
def test_balanced_truncation_keeps_its_error_bound(seed, form):
    random = np.random.default_rng(seed)
    model = random_model(
        random, "h", 1 + seed % 3, 8, reals=4, decades=2 + seed % 5, symmetric=seed < 4
    )
    model = rebuilt(model, residues=model.residues * 10 ** random.uniform(-4, 0, (12, 1, 1)))
    s = 1j * dense_grid(model, 500)
    for order in (3, 10, 17):
        reduced = reduce(form(model), method="balanced", order=order)
        largest = np.linalg.norm(reduced(s) - model(s), 2, axis=(1, 2)).max()
        assert (reduced.order, reduced.stable) == (order, True)
        assert (
            reduced.info["hankel_singular_values"][order] / 3
            < largest
            <= reduced.info["error_bound"]
        )


def test_the_hankel_singular_values_of_a_closed_form():
    # For 1/(s + 1) + 1/(s + 2), both Gramians are the matrix of 1/(i + j).
    found = reduce(PoleResidueModel("h", [-1, -2], [1, 1]), method="balanced", order=1)
    assert found.info["hankel_singular_values"] == pytest.approx(
        np.linalg.eigvalsh([[1 / 2, 1 / 3], [1 / 3, 1 / 4]])[::-1]
    )


@pytest.mark.parametrize("method", ["modal", "balanced"])
def test_weak_poles_go_and_symmetry_passivity_and_a_pole_at_zero_stay(method):
    true = passive_model(6, "y", pairs=3)
    weak = random_model(np.random.default_rng(1), "y", 2, 5)
    poles = [0, *true.poles, *weak.poles]
    model = rebuilt(
        true, poles=poles, residues=[100 * np.eye(2), *true.residues, *1e-7 * weak.residues]
    )
    reduced = reduce(
        model, data := model.response(np.geomspace(100, 1e7, 400)), method=method, tol=1e-5
    )
    assert (reduced.order, reduced.info["reduced_from"], reduced.info["passive"]) == (8, 19, True)
    assert error(reduced, data) < 1e-5
    assert 0 in reduced.poles
    assert np.array_equal(reduced.residues, reduced.residues.mT)


def test_modal_truncation_refits_the_residues():
    model = emtsim.fit(SKIN, order=12, passivity="off")
    reduced = reduce(model, SKIN, order=8)
    kept = np.isin(model.poles, reduced.poles)
    assert kept.sum() == 8
    assert (
        error(reduced, SKIN)
        < error(rebuilt(model, poles=model.poles[kept], residues=model.residues[kept]), SKIN) / 10
    )


@pytest.mark.parametrize("how", ["modal", "balanced"])
def test_a_fit_with_spare_poles_is_reduced_within_its_tolerance(how):
    plain, reduced = (
        emtsim.fit(SKIN, method="real-poles", tol=1e-4, reduce=r) for r in (None, how)
    )
    assert reduced.order < plain.order
    assert error(reduced, SKIN) <= 1e-4
    assert emtsim.check_passivity(reduced).passive


def test_what_cannot_be_reduced_is_named():
    defective = StateSpaceModel("h", [[-1, 1], [0, -1]], [[0], [1]], [[1, 0]])
    with pytest.raises(emtsim.InputError, match="Use balanced truncation"):
        reduce(defective, order=1)
    assert reduce(defective, method="balanced", order=1).order == 1
    assert reduce(defective, method="balanced", tol=1e-9).order == 2
    with pytest.raises(emtsim.InputError, match="not both"):
        reduce(defective, order=1, tol=1)
