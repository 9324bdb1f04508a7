"""The order for a norm error of 1e-3, beside every other method's and scikit-rf's `auto_fit`.

Passivity is off, as it is in scikit-rf. The other methods, with modal truncation, must reach that
tolerance, or the error of the default method where that stopped at a floor. Against
scikit-rf, our fit must reach the error that `auto_fit` ends with.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.capped import capped, on_all_cores
from validation.cases.method_comparison.networks import cases
from validation.framework import Row, outside_data, require

SECONDS = 20
OTHERS = ("classic", "modal", "silveira", "campello", "noda", "loewner", "pencil", "real-poles")
FILES = {
    "measured/Agilent_E5071B.s4p": None,
    "measured/190ghz_tx_measured.S2P": None,
    "measured/CABLE1_TX_pair.s4p": 2e9,
    "measured/pcb_stripline_119mm.s2p": 10e9,
    "computed/ring_slot.s2p": None,
    "computed/cable150.s8p": None,
    "computed/harmonic_impedance.out": None,
}


def _auto_fit(data: emtsim.FrequencyResponse) -> tuple[int, float]:
    import skrf
    from skrf.vectorFitting import VectorFitting

    fitter = VectorFitting(skrf.Network(f=data.frequency, f_unit="Hz", s=data.values))
    fitter.auto_fit()
    ports = range(data.shape[0])
    fitted = [[fitter.get_model_response(i, j, data.frequency) for j in ports] for i in ports]
    gap = np.transpose(fitted, (2, 0, 1)) - data.values
    return fitter.get_model_order(fitter.poles), np.linalg.norm(gap) / np.linalg.norm(data.values)


def _rival(data: emtsim.FrequencyResponse, method: str, order: int, goal: dict) -> emtsim.Model:
    """Search for a low order. At a high one, where that is slow, start from half as much again."""
    size = {"order": 3 * order // 2} if order > 100 else {"max_order": 2 * order + 10}
    return capped(SECONDS, emtsim.fit, data, method=method, **size, **goal)[0]


def study(name: str, data: emtsim.FrequencyResponse) -> list[Row]:
    plain = capped(1e4, emtsim.fit, data, tol=1e-3, passivity="off")[0]
    goal = {"tol": max(1e-3, plain.info["errors"]["norm"]), "passivity": "off", "reduce": "modal"}
    fits = {method: _rival(data, method, plain.order, goal) for method in OTHERS}
    orders = {m: fit.order for m, fit in fits.items() if fit and fit.info["met"]} | {
        "vector": plain.order
    }
    rival = min((m for m in orders if m != "vector"), key=orders.get, default="vector")
    label = f"{name}: order {plain.order} over the best of {len(orders) - 1} others, {rival}"
    rows = [Row(label, plain.order / orders[rival], 1.1)]
    if (theirs := capped(4 * SECONDS, _auto_fit, data)[0]) is None:
        return [*rows, Row(f"{name}: auto_fit did not finish, s", 4 * SECONDS)]
    ours = capped(1e4, emtsim.fit, data, tol=max(theirs[1], 1e-13), passivity="off")[0]
    label = f"{name}: our order over auto_fit's {theirs[0]}, for its error of {theirs[1]:.2g}"
    return [*rows, Row(label, ours.order / theirs[0] if ours.info["met"] else np.inf, 1)]


def run(out: Path) -> Iterator[Row]:
    require("skrf")
    files = {
        Path(n).stem: emtsim.read_response(outside_data(n)).band(None, top)
        for n, top in FILES.items()
    }
    for rows in on_all_cores(study, (cases() | files).items()):
        yield from rows
