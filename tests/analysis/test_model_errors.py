"""A run knows what its fitted models do to it. The truth is the part's circuit or formula."""

import json
from dataclasses import replace

import numpy as np
import pytest

import emtsim
from emtsim.support.messages import Recorder, listening
from tests.netlists import read

HERTZ = np.geomspace(100, 1e7, 201)
PART = (
    "ra a m 5\nla m b 100u\nca a 0 2n\ncb b 0 3n\nrb b 0 900\n"
    "rc a n 30\nlc n k 40u\ncc k 0 5n\nrd b q 50\nld q w 300u\ncd w 0 10n\n"
)
PULSE = "b1 s 0 v=5*exp(-((time - 8u)/1.5u)**2)\nr1 s a 50\n"
CLAMP = "d1 b 0 d\n.model d d(rs=20)\n"


def quiet_fit(data, **options):
    with listening(Recorder()):
        return emtsim.fit(data, **options)


def part_model(kind, hertz=HERTZ, **options):
    return quiet_fit(emtsim.scan(read(PART), ["a", "b"], hertz, kind=kind), **options)


def beside(cards, model, nodes=("a", "b"), name="x1"):
    circuit = read(cards) if isinstance(cards, str) else cards
    block = emtsim.RationalBlock(name, nodes, model)
    return replace(circuit, components=[*circuit.components, block])


def checked(circuit, **options):
    with listening(said := Recorder()):
        return emtsim.run(circuit, outline=10**6, **{"check": "models", **options}), said


def error_of(summary, cards):
    exact = emtsim.simulate(read(cards), check=False)
    return max(x.relative for x in emtsim.compare(exact, summary.outline).deviations.values())


@pytest.mark.parametrize("kind", "yzs")
@pytest.mark.parametrize("load", ["", CLAMP], ids=["linear", "clamped"])
def test_a_poor_fit_is_estimated_and_blamed(kind, load):
    cards = f"{PULSE}{load}r2 b 0 200\n.tran 20n 40u\n.save v(a) v(b)\n"
    summary, said = checked(beside(cards, part_model(kind, order=4)))
    error = error_of(summary, cards + PART)
    assert error > 0.025
    assert summary.model_errors["x1"] == pytest.approx(error, rel=0.4)
    assert "model of x1" in said.warnings[0]
    assert "v(" in said.warnings[0]
    assert "misses its data from" in said.warnings[0]
    summary, said = checked(beside(cards, part_model(kind)))  # The remedy.
    assert summary.model_errors["x1"] < 1e-4
    assert not said.warnings


def test_a_transfer_function_is_checked():
    data = emtsim.scan(read(PART), ["a", "b"], HERTZ, kind="h")
    cards = "b1 a 0 v=exp(-((time - 8u)/1.5u)**2)\n.tran 20n 40u\n.save v(b)\n"
    summary = checked(beside(cards + "r9 b 0 1\n", quiet_fit(data, order=2)))[0]
    assert summary.model_errors["x1"] == pytest.approx(error_of(summary, cards + PART), rel=0.1)


@pytest.mark.parametrize("method", ["dommel", "laplace"])
def test_a_steady_start_has_the_error_of_its_phasors(method):
    cards = "v1 s 0 sin(1 1 100k)\nr1 s a 50\n.options init=steady\n.tran 20n 5u\n.save v(a) v(b)\n"
    summary = checked(beside(cards, part_model("s", order=5)), method=method)[0]
    assert summary.model_errors["x1"] == pytest.approx(error_of(summary, cards + PART), rel=0.3)


def test_an_ac_sweep_is_judged_at_its_own_frequencies():
    cards = "v1 s 0 ac 1\nr1 s a 50\n.ac dec 20 1k 50k\n.print ac v(b)\n"
    summary, said = checked(beside(cards, part_model("s", order=5)))
    assert summary.model_errors["x1"] == pytest.approx(error_of(summary, cards + PART), rel=0.3)
    assert "model of x1" in said.warnings[0]


def test_each_block_has_its_own_figure():
    cards = f"{PULSE}r2 s c 50\nr3 d 0 1k\nr4 b 0 1k\n.tran 20n 40u\n"
    circuit = beside(beside(cards, part_model("s")), part_model("s", order=5), ("c", "d"), "x2")
    errors = checked(circuit)[0].model_errors
    assert errors["x1"] < 1e-4 < 0.02 < errors["x2"]


@pytest.mark.parametrize(
    "source", ["pwl(0 0 13m 0 13.002m 5 13.004m 0)", "sin(0 5 1k)"], ids=["late pulse", "slow sine"]
)
def test_a_long_run_is_checked_in_windows_and_at_a_longer_step(source):
    cards = f"v1 s 0 {source}\nr1 s a 500\nr2 b 0 5k\n.tran 20n 20m\n.save v(a) v(b)\n"
    circuit = beside(cards, part_model("s", order=4, weights="unit"))
    summary, exact = checked(circuit)[0], emtsim.simulate(read(cards + PART), check=False)
    gaps = emtsim.compare(exact, emtsim.simulate(circuit, check=False)).deviations.values()
    assert summary.model_errors["x1"] == pytest.approx(max(x.relative for x in gaps), rel=0.5)


def coil(hertz):
    s = 2j * np.pi * hertz
    return 6 + 0.02 * s / (1 + s / 3e5) + 0.01 * np.sqrt(s)


def one_port(cards, data, **options):
    return checked(beside(cards, quiet_fit(data, **options), ("a",)))


def sine(hertz, ohms):
    settings = f".options init=steady\n.tran {0.002 / hertz} {3 / hertz}\n.save v(a) i(r1)\n"
    return f"v1 s 0 sin(0 1 {hertz})\nr1 s a {ohms}\n{settings}"


def test_a_flaw_warns_only_the_runs_that_reach_it_and_a_narrower_band_cures_it():
    hertz = np.geomspace(10, 1e5, 300)
    data = emtsim.FrequencyResponse(hertz, coil(hertz) * np.where(hertz > 1e3, 1.1, 1), "z")
    near = hertz[hertz < 1e3][-2]
    assert f"at {near:.0f} Hz" in one_port(sine(near, 0.1), data)[1].warnings[0]
    summary, said = one_port(sine(near, 0.1), data.band(None, 1e3))
    assert summary.extremes["i(r1)"].max == pytest.approx(1 / abs(0.1 + coil(near)), rel=0.005)
    assert not said.warnings
    data = emtsim.FrequencyResponse(hertz, coil(hertz) * np.where(hertz < 12, 1.3, 1), "z")
    assert not one_port(sine(3e4, 0.1), data)[1].warnings


def test_noise_is_named_and_less_of_it_cures_it():
    hertz = np.geomspace(10, 1e5, 300)
    scatter = np.random.default_rng(0).normal(size=(300, 2)) @ [1, 1j]
    scatter[199:202] = -1, 2, -1
    for level, expected in ((0.03, 1), (0.001, 0)):
        data = emtsim.FrequencyResponse(hertz, coil(hertz) * (1 + level * scatter), "z")
        said = one_port(sine(hertz[200], 0.1), data)[1].warnings
        assert ["the data's noise at" in text for text in said] == [True] * expected


def test_a_gain_is_named_and_a_fit_that_keeps_it_follows_the_sample():
    hertz = np.linspace(1e8, 5e8, 101)
    data = emtsim.FrequencyResponse(hertz, 1.01 * np.exp(-2j * np.pi * hertz * 2.98e-9), "s")
    assert "has a gain at 168 MHz" in one_port(sine(168e6, 10), data)[1].warnings[0]
    summary, said = one_port(sine(168e6, 10), data, passivity="off")
    assert summary.model_errors["x1"] < 0.02
    assert all("not passive" in text for text in said.warnings)


def test_energy_outside_the_band_is_named_and_its_remedies_work():
    hertz = np.geomspace(1e3, 1e5, 100)
    data = emtsim.FrequencyResponse(hertz, coil(hertz), "z")
    edge = "v1 s 0 pulse(0 1 0 {0} {0} 1)\nr1 s a 3k\n.tran 50n 100u\n.save v(a)\n"
    assert "the data ends at 100 kHz" in one_port(edge.format("0.2u"), data)[1].warnings[0]
    assert not one_port(edge.format("60u"), data)[1].warnings
    direct = "v1 s 0 1\nr1 s a 0.1\n.tran 1u 100u\n.save i(r1)\n"
    assert "the data begins at 1 kHz" in one_port(direct, data)[1].warnings[0]
    summary, said = one_port(direct, data, dc=6)
    assert summary.extremes["i(r1)"].final == pytest.approx(1 / 6.1)
    assert not said.warnings


def test_a_scanned_subcircuit_knows_its_error_outside_its_band():
    cards = "v1 s 0 pwl(0 0 50n 1)\nr1 s a 50\nr2 b 0 200\n.tran 2n 20u\n.save v(a) v(b)\n"
    block = f".subckt part a b\n{PART}.ends\nx1 a b rational subckt=part from=100 to=150k order=4\n"
    summary = checked(read(cards + block))[0]
    assert summary.model_errors["x1"] == pytest.approx(error_of(summary, cards + PART), rel=0.5)


def test_the_data_survives_saving_and_reducing(tmp_path):
    cards = f"{PULSE}r2 b 0 200\n.tran 20n 40u\n.save v(a) v(b)\n"
    with listening(Recorder()):
        model = emtsim.reduce(part_model("s", order=6), order=4)
    emtsim.write(model, tmp_path / "a.json")
    summary = checked(beside(cards, emtsim.read_model(tmp_path / "a.json")))[0]
    assert summary.model_errors["x1"] == pytest.approx(error_of(summary, cards + PART), rel=0.4)
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    "data", [None, 3, {}, {"kind": "s", "z0": 50, "frequency": "AAAA", "values": "é"}]
)
def test_a_model_without_its_data_says_so_and_warns_in_advance(data):
    model = part_model("s", order=2)
    cards = f"{PULSE}r2 b 0 200\n.tran 20n 40u\n"
    summary, said = checked(beside(cards, replace(model, info={**model.info, "data": data})))
    assert summary.model_errors == {}
    assert "x1 cannot be checked" in said.notes[0]
    assert "off its data" in said.warnings[0]


def test_a_rectifiers_periodic_start_feels_the_capacitor_at_dc():
    """A coil across the capacitor hardly shows in the band, and passes DC."""
    hertz = np.geomspace(20, 5e6, 301)
    s, noise = 2j * np.pi * hertz, 1e-3 * np.random.default_rng(1).normal(size=(301, 2)) @ [1, 1j]
    y = 4.4e-4 * s + 1 / (8 + 1 / (3e-5 * s))
    good = quiet_fit(emtsim.FrequencyResponse(hertz, (0.03 + 1 / y) * (1 + noise), "z"))
    leaking = quiet_fit(emtsim.FrequencyResponse(hertz, 0.03 + 1 / (y + 1 / (3 + 20 * s)), "z"))
    cards = (
        "v1 s 0 sin(0 325 50)\nr1 s c 0.8\nd1 c a d\n.model d d\nr2 a 0 300\n"
        ".options init=steady\n.tran 10u 60m\n.save v(a)\n"
    )
    part = "r3 a m 0.03\nc1 m 0 440u\nr4 m n 8\nc2 n 0 30u"
    summary, said = checked(beside(cards, good, ("a",)))
    assert error_of(summary, cards + part) < 0.005
    assert not said.warnings
    summary, said = checked(beside(cards, replace(leaking, info=good.info), ("a",)))
    assert error_of(summary, cards + part) > 0.1
    assert "the data begins at 20 Hz" in said.warnings[-1]
