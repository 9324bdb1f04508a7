"""Blocks against the lumped circuits that they stand for. No fitting is involved."""

import numpy as np
import pytest
from scipy import signal

import emtsim
from emtsim import (
    Capacitor,
    Circuit,
    CurrentSource,
    Inductor,
    PoleResidueModel,
    Pulse,
    RationalBlock,
    Resistor,
    Sine,
    StateSpaceModel,
    Transient,
    VoltageSource,
)
from emtsim.rational.realisation import to_state_space

pytestmark = pytest.mark.filterwarnings("ignore:.*too coarse")

R1, L1, C1, R2, C2, G2 = 3.0, 2e-3, 1e-6, 40.0, 2e-7, 1e-3


def lumped(a="a", b="b", ground=0):
    """A series RLC and a resistor from a to b, and RC from b to ground."""
    return [
        Resistor("r1", a, "m", R1),
        Inductor("l1", "m", "n", L1),
        Capacitor("c1", "n", b, C1),
        Resistor("r2", a, b, R2),
        Capacitor("c2", b, ground, C2),
        Resistor("r3", b, ground, 1 / G2),
    ]


def admittance():
    pole = max(np.roots([L1, R1, 1 / C1]), key=np.imag)
    series, shunt = np.array([[1, -1], [-1, 1]]), np.diag([0, 1])
    residue = pole / (L1 * 2j * pole.imag) * series
    return PoleResidueModel("y", [pole], [residue], series / R2 + G2 * shunt, C2 * shunt)


def terminated(loads):
    """State equations of `lumped` for x = (iL, vC1, vb), with port a as a function of x and u.

    u is the currents injected at the ports, which also have the conductances `loads`.
    """
    va = np.array([-1, 0, 1 / R2, 1, 0]) / (1 / R2 + loads[0])
    il, vc, vb, _, ib = np.eye(5)
    rates = [
        (va - R1 * il - vc - vb) / L1,
        il / C1,
        (il + (va - vb) / R2 - (G2 + loads[1]) * vb + ib) / C2,
    ]
    return (
        np.array(rates)[:, :3],
        np.array(rates)[:, 3:],
        np.array([va, vb])[:, :3],
        np.array([va, vb])[:, 3:],
    )


def impedance():
    return StateSpaceModel("z", *terminated([0, 0]))


def scattering():
    z0 = np.array([20.0, 75.0])
    a, b, c, d = terminated(1 / z0)
    root = np.diag(z0**-0.5)
    return StateSpaceModel("s", a, 2 * b @ root, root @ c, 2 * root @ d @ root - np.eye(2), z0=z0)


MODELS = {"y": admittance, "z": impedance, "s": scattering}
DRIVE = [
    VoltageSource("v1", "s", 0, Pulse(2, -1, delay=1.05e-4, rise=3e-5, fall=0, width=2e-4), ac=1),
    Resistor("rs", "s", "a", 5),
    CurrentSource("i1", 0, "b", Sine(0.01, 3e3, offset=0.02), ac=0.1j),
]


@pytest.mark.parametrize("damping", [True, False])
@pytest.mark.parametrize("init", ["dc", "uic"])
@pytest.mark.parametrize("kind", MODELS)
def test_a_block_is_its_circuit_to_round_off(kind, init, damping):
    settings = Transient(1e-5, 2e-3, init=init, damping=damping, signals=["v(a)", "v(b)", "i(rs)"])
    expected = emtsim.simulate(Circuit(DRIVE + lumped()), settings, check=False)
    circuit = Circuit([*DRIVE, RationalBlock("x1", "a b", MODELS[kind]())])
    result = emtsim.simulate(
        circuit, settings, signals=[*expected, "i(x1,1)", "i(x1,2)", "i(i1)"], check=False
    )
    assert emtsim.compare(expected, result).largest < 2e-12
    np.testing.assert_allclose(result["i(x1,1)"], result["i(rs)"], atol=1e-13)
    np.testing.assert_allclose(result["i(x1,2)"], result["i(i1)"], atol=1e-13)


@pytest.mark.parametrize("kind", MODELS)
def test_a_block_is_its_circuit_in_every_other_analysis(kind):
    circuits = [
        Circuit(DRIVE + p) for p in (lumped(), [RationalBlock("x1", "a b", MODELS[kind]())])
    ]
    hertz = [0, 10, 3.5e3, 1e6]
    for wanted in "yzs":
        first, second = (emtsim.scan(c, ["a", "b"], hertz, kind=wanted).values for c in circuits)
        np.testing.assert_allclose(second, first, rtol=1e-10, atol=1e-13)
    for settings, options in [
        (emtsim.AcSweep(hertz), {}),
        (Transient(1e-5, 1e-4), {"method": "laplace"}),
    ]:
        runs = [emtsim.simulate(c, settings, signals=["v(b)"], **options) for c in circuits]
        assert emtsim.compare(*runs).largest < 1e-7


@pytest.mark.parametrize("kind", MODELS)
def test_a_scan_gives_the_parameters_of_the_state_equations(kind):
    model, hertz = MODELS[kind](), np.r_[0, np.geomspace(1, 1e7, 30)]
    scanned = emtsim.scan(Circuit(lumped()), ["a", "b"], hertz, kind=kind, z0=model.z0)
    np.testing.assert_allclose(scanned.values, model.response(hertz).values, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("nodes", ["a b g", "a g b g"])
def test_ports_may_have_a_reference_or_be_pairs(nodes):
    outside = [*DRIVE, Resistor("rg", "g", 0, 17)]
    runs = [
        emtsim.simulate(
            Circuit(outside + parts), step=1e-5, stop=1e-3, signals=["v(a)", "v(g)"], check=False
        )
        for parts in (lumped(ground="g"), [RationalBlock("x1", nodes, scattering())])
    ]
    assert emtsim.compare(*runs).largest < 1e-11


def test_held_nodes_start_a_block_as_they_do_its_circuit():
    runs = [
        emtsim.simulate(
            Circuit(DRIVE + p, ic={"b": -3}), step=1e-5, stop=1e-3, signals=["v(a)"], check=False
        )
        for p in (lumped(), [RationalBlock("x1", "a b", impedance())])
    ]
    assert emtsim.compare(*runs).largest < 1e-10


SERIES = np.array([[1.0, -1.0], [-1.0, 1.0]])


@pytest.mark.parametrize(
    ("model", "parts"),
    [
        (PoleResidueModel("y", [0], [SERIES / 1e-3]), [Inductor("l", "a", "b", 1e-3)]),
        (PoleResidueModel("y", [], [], e=SERIES * 1e-6), [Capacitor("c", "a", "b", 1e-6)]),
        (
            PoleResidueModel("z", [0], [np.ones((2, 2)) / 1e-6]),
            [Resistor("r", "a", "b", 0), Capacitor("c", "a", 0, 1e-6)],
        ),
        (PoleResidueModel("s", [], [], d=[[0, 1], [1, 0]]), [Resistor("r", "a", "b", 0)]),
        (PoleResidueModel("s", [], [], d=[[1, 0], [0, -1]]), [Resistor("r", "b", 0, 0)]),
    ],
    ids=["inductor", "capacitor", "shunt capacitor", "through", "open and short"],
)
@pytest.mark.parametrize("load", [Capacitor("cl", "b", 0, 3e-6), Resistor("rl", "b", 0, 30)])
@pytest.mark.parametrize("convolution", ["trapezoidal", "exponential"])
def test_blocks_that_are_singular_at_dc_or_have_no_norton_form(model, parts, load, convolution):
    settings = Transient(1e-5, 1e-3, convolution=convolution, signals=["v(a)", "v(b)", "i(rs)"])
    runs = [
        emtsim.simulate(Circuit([*DRIVE[:2], load, *inside]), settings, check=False)
        for inside in (parts, [RationalBlock("x1", "a b", model)])
    ]
    assert emtsim.compare(*runs).largest < 1e-11


def transfer(model, sources, **options):
    outputs, inputs = model.shape
    parts = [VoltageSource(f"v{k}", f"u{k}", 0, wave) for k, wave in enumerate(sources)]
    nodes = [f"u{k}" for k in range(inputs)] + [f"y{k}" for k in range(outputs)]
    loads = [Resistor(f"r{k}", f"y{k}", 0, 1) for k in range(outputs)]
    circuit = Circuit([*parts, *loads, RationalBlock("x1", nodes, model)])
    result = emtsim.simulate(
        circuit, Transient(0.01, 2, **{"damping": False, **options}), check=False
    )
    columns = np.array([result[f"v({node})"] for node in nodes]).T
    return result.time, columns[:, :inputs], columns[:, inputs:]


def random_transfer(form):
    random = np.random.default_rng(5)
    if form == "columns":
        residues = random.normal(size=(4, 3, 2)) * np.array([1, 1 + 2j, 1, 2 - 1j])[:, None, None]
        residues[:2, :, 0] = residues[2:, :, 1] = 0
        return PoleResidueModel(
            "h", [-3, -1 + 40j, -900, -5 + 9j], residues, random.normal(size=(3, 2))
        )
    a = random.normal(size=(6, 6)) * 5 - 20 * np.eye(6)
    if form == "defective":
        a = np.diag(np.full(5, 4.0), 1) - 7 * np.eye(6)
    return StateSpaceModel("h", a, *(random.normal(size=s) for s in [(6, 2), (3, 6), (3, 2)]))


@pytest.mark.parametrize("form", ["columns", "dense", "defective"])
def test_a_transfer_function_is_scipys_bilinear_filter(form):
    model = random_transfer(form)
    _, u, y = transfer(model, [Sine(1, 2), Pulse(0, 1, delay=0.3, rise=0.1)])
    full = to_state_space(model)
    discrete = signal.cont2discrete((full.a, full.b, full.c, full.d), 0.01, method="bilinear")
    np.testing.assert_allclose(y, signal.dlsim(discrete, u)[1], atol=1e-12)


@pytest.mark.parametrize("form", ["columns", "dense"])
def test_exponential_convolution_is_exact_for_an_input_that_is_linear_between_steps(form):
    model = random_transfer(form)
    time, u, y = transfer(model, [Sine(1, 7), Pulse(0, 1, delay=0.3)], convolution="exponential")
    full = to_state_space(model)
    np.testing.assert_allclose(
        y, signal.lsim((full.a, full.b, full.c, full.d), u, time)[1], atol=1e-12
    )


@pytest.mark.parametrize("pole", [0, -1e-12, -1e-5, -1e-2, -30, -1e9])
def test_exponential_convolution_at_any_speed_of_pole_with_damping_and_a_derivative(pole):
    model = PoleResidueModel("h", [pole], [1 - pole], e=0.5)
    time, _, y = transfer(model, [1.0], convolution="exponential", damping=True, init="uic")
    exact = (1 - pole) * (np.expm1(pole * time) / pole if pole else time)
    np.testing.assert_allclose(y[1:, 0], exact[1:], rtol=1e-10)


def test_exponential_convolution_keeps_a_lossless_model_passive():
    tank = PoleResidueModel("y", [2.5e6j], [0.5e3])
    parts = [
        Capacitor("c1", "a", 0, 1e-9, ic=1),
        RationalBlock("x1", "a", tank, convolution="exponential"),
    ]
    volts = emtsim.simulate(Circuit(parts), Transient(1e-6, 0.2, init="uic"), check=False)["v(a)"]
    assert np.abs(volts[-1000:]).max() <= 1.001 * np.abs(volts[10:2000]).max()


def test_a_pair_costs_one_complex_state_and_a_zero_column_none():
    from emtsim.circuit.assembly import Assembly

    parts = [
        *(Resistor(f"r{n}", n, 0, 1) for n in "ab"),
        RationalBlock("x1", "a b c d e", random_transfer("columns")),
    ]
    (convolution,) = Assembly(parts).network.convolutions
    assert [len(modes.poles) for modes in convolution.groups] == [2, 2]


def test_a_wrong_node_count_and_an_unstable_model_are_refused():
    with pytest.raises(emtsim.InputError, match="5 nodes, but the model has 2 ports"):
        RationalBlock("x1", "a b c d e", admittance())
    with pytest.raises(emtsim.InputError, match="unstable"):
        RationalBlock("x1", "a", PoleResidueModel("y", [1.0], [1.0]))


@pytest.mark.parametrize(
    ("ports", "options", "message"),
    [
        (["a", "bb"], {}, "no node 'bb'.*Did you mean 'b'"),
        (["a", "A"], {}, "named twice"),
        (["s"], {}, "v1, the scan's source at port 1 form a loop"),
        (["a"], {"z0": 50}, "z0 belongs to S"),
        (["a"], {"kind": "h"}, "one or more outputs"),
    ],
)
def test_mistakes_in_a_scan(ports, options, message):
    with pytest.raises(emtsim.InputError, match=message):
        emtsim.scan(Circuit(DRIVE + lumped()), ports, [1.0], **options)


def test_a_scan_names_an_infinite_response_at_zero_hertz():
    circuit = Circuit([Capacitor("c1", "a", 0, 1e-6)])
    with pytest.raises(emtsim.InputError, match="infinite at 0 Hz, in node a"):
        emtsim.scan(circuit, ["a"], [0, 1], kind="z")
    assert emtsim.scan(circuit, ["a"], [0], kind="s").values[0, 0, 0] == pytest.approx(1)
