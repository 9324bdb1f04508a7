import numpy as np
import pytest

import emtsim
from emtsim import PoleResidueModel, StateSpaceModel, check_passivity, enforce_passivity
from emtsim.rational.realisation import to_state_space
from tests.fitting.parts import fit_and_warnings
from validation.references.dense_sweep import active_frequencies, activity, dense_grid, unreported
from validation.references.hamiltonian import active_between_crossings, crossings
from validation.references.random_models import model_for, random_model, rebuilt, shifted

pytestmark = pytest.mark.filterwarnings("ignore:Enforcing passivity changed")


@pytest.mark.parametrize("seed", range(36))
def test_what_a_dense_sweep_finds_is_found_and_removed(seed):
    model = model_for(seed)
    hertz = active_frequencies(model)
    assert unreported(model, hertz) == 0
    assert unreported(model, active_between_crossings(model)) == 0
    passive = enforce_passivity(model)
    assert len(active_frequencies(passive)) == 0
    assert len(active_between_crossings(passive)) == 0
    assert np.array_equal(passive.d, passive.d.T) == np.array_equal(model.d, model.d.T)


@pytest.mark.parametrize("singular", [False, True])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("kind", "ys")
def test_the_test_matrices_give_the_crossings_of_a_sweep(kind, symmetric, singular):
    model = shifted(random_model(np.random.default_rng(7), kind, 2, 3, symmetric=symmetric), 0.3)
    if singular:
        model = rebuilt(model, d=np.diag([1.0, 0.0]))
    omega = dense_grid(model)[:-1200]
    changes = np.flatnonzero(np.diff(activity(model, omega) > 0))
    found = crossings(model)
    assert len(changes)
    assert all(((found >= omega[k]) & (found <= omega[k + 1])).any() for k in changes)


def test_the_edges_and_the_depth_of_a_band_are_the_closed_forms():
    # Re Y = 1 − 2 (2ζω)²/((1 − ω²)² + (2ζω)²) is negative between ω = √(1 + ζ²) ∓ ζ.
    zeta = 1e-4
    model = StateSpaceModel("y", [[0, 1], [-1, -2 * zeta]], [[0], [1]], [[0, -4 * zeta]], 1)
    (band,) = check_passivity(model).violations
    edges = np.sqrt(1 + zeta**2) + np.array([-zeta, zeta])
    assert 2 * np.pi * np.array([band.start, band.stop]) == pytest.approx(edges, abs=1e-9)
    assert (2 * np.pi * band.frequency, band.value) == pytest.approx((1, -1))


@pytest.mark.parametrize(
    ("model", "passive"),
    [
        (PoleResidueModel("y", [0, 5j], [2, 3], e=1), True),
        (PoleResidueModel("z", [0], [-2], d=1), False),
        (PoleResidueModel("y", [5j], [3 + 1j], d=100), False),
        (PoleResidueModel("y", [], [], d=1, e=-1e-12), False),
        (PoleResidueModel("y", [], [], d=np.eye(2), e=[[1, 1e-3], [0, 1]]), False),
        (PoleResidueModel("y", [], [], d=[[0, 1], [-1, 0]]), True),
        (PoleResidueModel("s", [-1], [2], d=-1), True),
        (PoleResidueModel("s", [-1], [2.000001], d=-1), False),
        (PoleResidueModel("s", [], [], d=0, e=1e-15), False),
        (PoleResidueModel("y", [1], [1], d=5), False),
        (StateSpaceModel("y", [[-1, 1], [0, -1]], [[0], [1]], [[1, 0]], 0.126), True),
        (StateSpaceModel("y", [[-1, 1], [0, -1]], [[0], [1]], [[1, 0]], 0.124), False),
    ],
)
def test_lossless_terms_and_borderline_models(model, passive):
    assert check_passivity(model).passive is passive
    assert check_passivity(to_state_space(model)).passive is passive


@pytest.mark.parametrize("kind", "yzs")
def test_a_slight_violation_costs_a_slight_change(kind):
    model = shifted(random_model(np.random.default_rng(1), kind, 3, 6), 1e-3)
    data = model.response(np.geomspace(100, 1e7, 500))
    change = enforce_passivity(model, data).response(data.frequency).values - data.values
    assert 1e-4 < np.abs(change).max() < 3e-3
    assert np.sqrt(np.mean(np.abs(change) ** 2)) < 3e-4


def test_auto_enforces_on_a_calibration_error_but_not_on_an_amplifier():
    hertz = np.geomspace(1, 1e3, 100)
    slight, strong = (
        emtsim.FrequencyResponse(hertz, g / (1 + 0.02j * hertz), "s") for g in (1.003, 3)
    )
    assert (
        abs(emtsim.fit(slight, tol=0.01)(0))
        <= 1
        < abs(emtsim.fit(slight, order=1, passivity="off")(0))
    )
    with pytest.warns(emtsim.EmtsimWarning, match="clearly active"):
        assert emtsim.fit(strong)(0).item() == pytest.approx(3)
    forced, warnings = fit_and_warnings(strong, order=1, passivity="enforce")
    assert "data itself is not passive" in warnings
    assert abs(forced(0)) <= 1


def test_what_has_no_passivity_is_refused():
    with pytest.raises(emtsim.InputError, match="no ports"):
        check_passivity(PoleResidueModel("h", [-1], [1]))
    with pytest.raises(emtsim.InputError, match="unstable"):
        enforce_passivity(PoleResidueModel("y", [1], [1]))


@pytest.mark.filterwarnings("ignore:The order was lowered")
@pytest.mark.parametrize(
    ("name", "options", "bound"),
    [
        ("computed/ring_slot.s2p", {"tol": 1e-5}, 1e-5),
        ("computed/ring_slot.s2p", {"order": 7}, 1e-5),
        ("measured/Agilent_E5071B.s4p", {}, 1e-2),
        ("measured/pcb_stripline_119mm.s2p", {"band": (None, 10e9)}, 1e-2),
        ("computed/harmonic_impedance.out", {}, 1e-6),
    ],
)
def test_outside_files_become_passive_and_stay_accurate(shared_data, name, options, bound):
    model = emtsim.fit(emtsim.read_response(shared_data / name), **options)
    assert model.info["errors"]["norm"] < bound
    assert len(active_frequencies(model)) == 0


def test_the_measured_amplifier_is_fitted_as_it_is(shared_data):
    with pytest.warns(emtsim.EmtsimWarning, match="clearly active"):
        model = emtsim.fit(emtsim.read_response(shared_data / "measured/190ghz_tx_measured.S2P"))
    assert model.info["passive"] is False
    assert model.info["errors"]["norm"] < 0.02
