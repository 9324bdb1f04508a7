import numpy as np
import pytest

import emtsim
from tests.netlists import read
from validation.peers import ngspice as peer
from validation.references import devices
from validation.references.circuit_gaps import ac_gap, transient_gap

pytestmark = pytest.mark.usefixtures("ngspice")


@pytest.mark.parametrize("seed", range(9))
def test_random_circuits_agree(seed):
    assert transient_gap(seed) < 1e-3
    assert ac_gap(seed) < 1e-10


@pytest.mark.parametrize(
    "waveform",
    [
        "exp(0 1 0 1u 5u 1u)",
        "exp(1 3)",
        "pulse(0 1 0 0 0 0 4.3u)",
        "pulse(2 1)",
        "pulse(0 1 1u)",
        "pulse(0 1 -1u .5u .5u 1u 3u)",
        "pwl(1u 1 2u 0 3u 3 4u 0) r=2u td=1u",
        "sin(0 1 100k 2u 0 30)",
        "sin(1 2)",
        "dc 7 sin(0 1 200k)",
        "ac 1",
    ],
)
def test_sources_have_spices_defaults(waveform):
    text = f"t\nv1 a 0 {waveform}\nr1 a 0 1\n.tran 0.5u 10u 0 0.007u\n.end\n"
    ours = emtsim.simulate(read(text, title=""), check=False)
    inside = ours.time < 10e-6
    close = np.abs(ours["v(a)"] - peer.on_grid(text, ours.time)["v(a)"])[inside] < 1e-2
    assert close.mean() > 0.995  # A row at a jump may fall on either side of it.


@pytest.mark.parametrize("sweep", ["dec 3 1 25", "oct 2 1 5", "lin 7 0.5 10", "dec 10 10 1meg"])
def test_ac_grids_are_ngspices(sweep):
    text = f"t\nv1 a 0 ac 1\nr1 a 0 1\n.ac {sweep}\n.end\n"
    theirs = peer.run(text)[0]["frequency"].real
    np.testing.assert_allclose(read(text, title="").ac.frequency, theirs, rtol=1e-12)


def test_expressions_are_ngspices():
    formulas = [
        "-2**2",
        "2**3**2",
        "log(10)",
        "7%3",
        "-7%3",
        "int(-2.7)",
        "nint(2.5)",
        "pwr(-2,3)",
        "pow(-2,3)",
        "2^-1",
    ]
    formulas += ["1k/4+2*3", "(1<2)?5:6", "max(1,2)-min(3,4)", "1/2/4", "2meg*3u", "sgn(-3)"]
    cards = "".join(f"v{k} n{k} 0 {{{formula}}}\n" for k, formula in enumerate(formulas))
    text = f"t\n{cards}.tran 1u 2u\n.end\n"
    ours, (theirs, _) = emtsim.simulate(read(text, title=""), check=False), peer.run(text)
    for name, formula in zip(ours, formulas, strict=True):
        assert ours[name][0] == pytest.approx(theirs[name][0], rel=1e-12), formula


@pytest.mark.parametrize("path", devices.NETLISTS, ids=lambda path: path.stem)
def test_diodes_switches_and_lines_agree(path):
    assert devices.gap(devices.comparison(path)) < devices.BOUND


def test_an_ac_sweep_is_taken_at_the_operating_point():
    text = (
        "t\nv1 s 0 dc 2 ac 1 sin(0 1 1k)\nr1 s a 1k\nd1 a 0 d\nd2 0 a d\nr9 a b 9\nr2 b 0 2k\n"
        "t1 b 0 c 0 z0=50 td=1u\nr3 c 0 5k\n.model d d(cjo=1n tt=1u rs=3)\n"
        ".options reltol=1e-9\n.ac dec 5 1k 10meg\n.end\n"
    )
    ours, (theirs, _) = emtsim.simulate(read(text, title=""), check=False), peer.run(text)
    np.testing.assert_allclose(ours["v(a)"], theirs["v(a)"], rtol=1e-4)
