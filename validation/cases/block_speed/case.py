"""A step of Agilent_E5071B's fitted block, beside ngspice on scikit-rf's subcircuit of it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, outside_data, read_text, require, step_time
from validation.peers import ngspice

STEP = 1e-12
BENCH = (
    "bench\nv1 s 0 pwl(0 0 1n 1)\nr1 s a 75\nr2 b 0 75\nr3 c 0 75\nr4 d 0 75\n{}\n.save v(a) v(b)\n"
)


def _export(model: emtsim.PoleResidueModel, data: Path, path: Path) -> None:
    import skrf
    from skrf.vectorFitting import VectorFitting

    fitter = VectorFitting(skrf.Network(str(data)))
    fitter.poles, fitter.residues = model.poles, model.residues.reshape(len(model.poles), -1).T
    fitter.constant_coeff, fitter.proportional_coeff = model.d.ravel(), model.e.ravel()
    fitter.write_spice_subcircuit_s(str(path), fitted_model_name="block")


def run(out: Path) -> Iterator[Row]:
    model = emtsim.fit(emtsim.read_response(data := outside_data("measured/Agilent_E5071B.s4p")))
    require("ngspice")
    require("skrf")
    with tempfile.TemporaryDirectory() as folder:
        emtsim.write(model, saved := Path(folder, "block.json"))
        _export(model, data, exported := Path(folder, "block.cir"))
        circuit = read_text(BENCH.format(f"x1 a b c d rational file={saved}"))

        def theirs(stop: float) -> dict[str, np.ndarray]:
            cards = f".include {exported}\nx1 a b c d block\n.tran {STEP} {stop}"
            return ngspice.run(BENCH.format(cards) + ".end\n")[0]

        def ours(stop: float) -> emtsim.Waveforms:
            return emtsim.simulate(circuit, step=STEP, stop=stop, check=False)

        found = theirs(1e-8)
        gap = emtsim.compare(ours(1e-8), emtsim.Waveforms(found.pop("time"), found))
        yield Row("deviation from ngspice, V", gap.largest, 1e-4)
        own = step_time(ours, STEP, 4_000_000)
        yield Row(f"our step at order {model.order}, µs", own * 1e6)
        yield Row(
            "ngspice's step over ours", step_time(theirs, STEP, 30_000, 2) / own, at_least=200
        )
