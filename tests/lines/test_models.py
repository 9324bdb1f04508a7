import numpy as np
import pytest
from scipy.linalg import expm

import emtsim
from emtsim.circuit.components.lines import wideband
from emtsim.circuit.components.lines.ulm import stepped_waves
from emtsim.lines.models import store
from emtsim.lines.models.ulm import WaveModel
from tests.netlists import EXAMPLES, read, run
from validation.references.line_errors import dc_error, with_method, worst_error
from validation.references.line_growth import METHODS, growth
from validation.references.random_lines import random_line

TOWER, CABLES = (emtsim.read_geometry(EXAMPLES / f"{name}.toml") for name in ("tower", "cables"))
LINE = f'xl a b c 0 0 0 a2 b2 c2 d2 e2 f2 line length=100k geometry="{EXAMPLES / "tower.toml"}"'


def scanned(geometry, length, method, hertz, kind="y", **options):
    nodes = [f"n{k}" for k in range(2 * geometry.conductors)]
    ends = nodes[: geometry.conductors], nodes[geometry.conductors :]
    line = emtsim.Line("x", *ends, length=length, geometry=geometry, method=method, **options)
    return emtsim.scan(emtsim.Circuit([line]), nodes, hertz, kind=kind).values


def by_chain_matrix(geometry, length, hertz):
    z, y = geometry.impedance(2j * np.pi * hertz), geometry.admittance(2j * np.pi * hertz)
    chain, n = expm(length * np.block([[0 * z, z], [y, 0 * y]])), len(z)
    across = -np.linalg.inv(chain[:n, n:])
    own = -chain[n:, n:] @ across
    return np.block([[own, across], [across, own]])


@pytest.mark.parametrize(
    ("geometry", "length"), [(TOWER, 1e5), (CABLES, 5e3)], ids=["tower", "cables"]
)
@pytest.mark.parametrize(
    ("method", "frequencies", "bound"),
    [
        ("exact", [0, 1e-3, 50, 1e4], 1e-8),
        ("ulm", [0, 1e-3, 1, 50, 1e3, 1e4], 3e-3),
        ("cells", [0, 1, 50, 1e3], 0.02),
        ("bergeron", [50], 3e-3),
        ("pi", [50], 3e-3),
    ],
)
def test_a_scan_agrees_with_the_chain_matrix(geometry, length, method, frequencies, bound):
    for hertz, ours in zip(
        frequencies, scanned(geometry, length, method, frequencies), strict=True
    ):
        exact = by_chain_matrix(geometry, length, hertz)
        assert np.linalg.norm(ours - exact) < bound * np.linalg.norm(exact), hertz


@pytest.mark.parametrize(
    ("name", "stop", "bounds"),
    [
        ("double_circuit", 2e-3, {"ulm": 0.01, "cells": 0.03}),
        ("buried_cables", 2e-4, {"ulm": 0.01}),
    ],
)
def test_a_transient_agrees_with_the_exact_equations(name, stop, bounds):
    circuit = emtsim.read_netlist(EXAMPLES / f"{name}.cir")
    exact = emtsim.simulate(circuit, stop=stop, method="laplace")
    for method, bound in bounds.items():
        stepped = emtsim.simulate(with_method(circuit, method), stop=stop, check=False)
        assert worst_error(emtsim.compare(exact, stepped)) < bound
    rough = emtsim.simulate(with_method(circuit, "bergeron"), stop=stop, check=False)
    assert worst_error(emtsim.compare(exact, rough)) > 0.05


@pytest.mark.parametrize("method", ["ulm", "cells"])
def test_the_dc_current_is_right(method):
    assert max(dc_error(TOWER, 1e5, method), dc_error(CABLES, 5e3, method)) < 1e-5


@pytest.mark.parametrize("method", METHODS)
def test_the_steady_state_repeats_and_an_opened_line_keeps_its_charge(method):
    source = "xs p q r source voltage=500k frequency=50 r=5 l=30m\nxb p q r a b c breaker open=41m"
    circuit = read(f"{source}\n{LINE} method={method}\n.options init=steady\n.tran 20u 0.1\n")
    v = emtsim.simulate(circuit, check=False)["v(a2)"]
    assert np.abs(v[1000:2000] - v[:1000]).max() < 1e-7 * v.max()
    phasor = emtsim.simulate(circuit, stop=0.02, step=2e-4, method="laplace")["v(a2)"]
    assert np.abs(v[:1001:10] - phasor).max() < 2e-3 * v.max()
    assert abs(v[-500:].mean()) > 0.5 * v[:1000].max()
    assert v[-500:].mean() == pytest.approx(v[-1500:-1000].mean(), rel=0.01)


def test_the_constants_are_taken_at_the_sources_frequency(notes):
    circuit = read(f"v1 a 0 sin(0 1 60)\n{LINE} method=pi\n")
    assert circuit.components[1].frequency == 60
    assert "its constants at 60 Hz" in notes()


def test_a_line_shorter_than_the_step_keeps_its_frequency_dependence(notes):
    text = f"v1 in 0 pwl(0 0 1m 1)\nr1 in a 0.01\n{LINE.replace('100k', '1k').replace('a2', '0')}\n"
    text += ".tran 20u 10m\n.print tran i(r1)\n"
    assert worst_error(emtsim.compare(run(text, method="laplace"), run(text))) < 3e-3
    assert "pi section" in notes()


@pytest.mark.filterwarnings("ignore:.*more resistance than surge")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [3, 8, 9])
def test_no_random_line_grows(seed, method):
    assert growth(seed, method, 20_000) < 1.05


def test_the_correction_makes_an_active_fit_passive():
    geometry, length = random_line(8)
    hertz = np.geomspace(1e-2, 1e8, 1500)
    assert stepped_waves(
        store.wave_model(geometry, length, 3e-4), geometry._lossless()[1], None
    ).correction.share
    scattering = scanned(geometry, length, "ulm", hertz, "s")
    assert np.linalg.norm(scattering, 2, axis=(1, 2)).max() < 1 + 1e-12


def test_residues_thousands_of_times_their_poles_do_not_grow(monkeypatch):
    """Two groups that all but cancel: with interpolated delays, they would not."""
    line = emtsim.Geometry(resistivity=100, wires=TOWER.wires[:1])
    true, gap, rate = store.wave_model(line, 3e3, 3e-4), 1e-15, 1e7
    sizes = 1e4 * rate * np.array([1, -1])
    twins = [emtsim.PoleResidueModel("h", [-rate], [size]) for size in sizes]
    delays = (*true.delays, 14e-6 - gap / 2, 14e-6 + gap / 2)  # On either side of a sample.
    model = WaveModel(true.admittance, delays, (*true.groups, *twins), 0)
    results = []
    for length, used in ((3e3, true), (3e3 + 1e-6, model)):
        monkeypatch.setattr(wideband, "wave_model", lambda *_, used=used: used)
        parts = [
            emtsim.VoltageSource("v", "a", "0", 1.0),
            emtsim.Line("x", "a", "b", length=length, geometry=line),
        ]
        results.append(
            emtsim.simulate(
                emtsim.Circuit(parts), emtsim.Transient(7e-7, 0.02, init="uic"), check=False
            )
        )
    assert emtsim.compare(*results).largest < 0.01


def test_a_line_is_fitted_once(monkeypatch):
    first = store.wave_model(TOWER, 1e5, 3e-4)
    monkeypatch.setattr(store, "fit_waves", None)
    assert (
        store.wave_model(emtsim.read_geometry(EXAMPLES / "tower.toml"), 1e5, 3e-4).delays
        == first.delays
    )


@pytest.mark.parametrize(
    ("card", "message"),
    [
        (LINE.replace("0 0 0", "0 0").replace(" f2", ""), "10 nodes, but its geometry has 6"),
        (f"{LINE} l=1u", "the geometry sets r, l, c and g"),
        (f"{LINE} method=exact", "cannot be stepped"),
        (f"{LINE} method=ulmm", "Did you mean 'ulm'"),
        ("x1 a b line length=1k l=1u c=10p method=ulm", "need a geometry"),
    ],
)
def test_a_mistake_on_the_card_is_named(card, message):
    with pytest.raises(emtsim.InputError, match=message):
        run(f"v1 a 0 1\n{card}\n.tran 1u 1m\n")
