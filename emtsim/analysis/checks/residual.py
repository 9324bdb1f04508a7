"""How a block's data differs from its model, at any frequency, and why.

A block with ports is compared as S parameters, whatever its kind, since those stay bounded where
an impedance or an admittance does not. A transfer function is compared as it is.

Within the band, the difference is known at the samples and is straight between them. Its rough part
is the data's noise, and the data's gain is what no passive model can follow. The rest is the fit's.
Outside the band nothing is known, so the difference stands for a doubt:

- Below it, the model is set against another continuation that suits the band's low end as well.
  What it misses of the lowest samples, it goes on missing.
- Above it, the model is set against its value at the top, and its impedances may be twice or half
  of what they are. Both doubts grow as 1 − f_top/f.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Literal, get_args

import numpy as np
from scipy.ndimage import gaussian_filter1d

from emtsim.circuit.components.block import RationalBlock
from emtsim.engine.primitives.network import Network
from emtsim.rational.doubts import found_its_circuit
from emtsim.rational.kept_data import kept_data
from emtsim.rational.kinds import from_port_relation, port_relation
from emtsim.rational.models import Model
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, ComplexArray, IndexArray, RealArray

Cause = Literal["fit", "noise", "gain", "below", "above"]
CAUSES: tuple[Cause, ...] = get_args(Cause)

_BELOW = np.r_[0, np.geomspace(1e-8, 0.01, 37), np.linspace(0.01, 1, 200)[1:-1]]
_ABOVE = np.geomspace(1, 1e4, 161)[1:]
"""The multiples of the band's ends at which the doubts are worked out."""
_LOW_END, _POWERS = np.geomspace(1, 4, 12), np.array([0, 0.5, 1, 2, 3])
"""The other continuation is a series in these powers of s, through the lowest two octaves. The
root stands for the skin effect."""
_FADE, _WAIT = 0.4, 2.6
"""A transient meets the doubt below the band only as it goes on. So for it the doubt is made
causal: it fades as a Gaussian of this width, and waits so many periods of the lowest sample."""
_PLAIN, _NO_LEAK = 0.5, 0.01
"""A plain capacitance keeps its value within this share, down to this share of the lowest
sample."""
_NEARLY_DC = 1e-9
"""This share of the lowest frequency stands for 0 Hz, where a model may have a pole."""
_COST_OF_A_GAIN = 3
"""To be passive, a model leaves its data by up to so many times the data's gain."""
_ROUND_OFF = 1e-10
"""A fit that is exact overall leaves no more than this at any sample."""
_SMOOTH = 2.0
"""In samples: the width of the Gaussian mean that parts the smooth from the rough."""


class Residual:
    """Data minus model, ΔS or ΔH. `references` are the ports' resistances, if there are ports."""

    def __init__(
        self, model: Model, data: FrequencyResponse, references: Sequence[float] | None
    ) -> None:
        self._model, self._ohms = model, None if references is None else np.array(references)
        sampled = data.frequency
        self.band = model.band or (float(sampled[0]), float(sampled[-1]))
        self._lowest = sampled[sampled > 0][0]
        below = sampled[0] * _BELOW[: len(_BELOW) * bool(sampled[0])]
        self.frequency = np.r_[below, sampled, sampled[-1] * _ABOVE]
        self._sampled = slice(len(below), len(below) + len(sampled))
        self._fitted = self._of_the_model(self.frequency)
        self._data = self._compared(data.values, data)
        self._total = np.zeros_like(self._fitted)
        self._total[self._sampled] = self._data - self._fitted[self._sampled]
        self._carried = self._carried_below(_BELOW[: len(below), None, None])
        self._total[: len(below)] = self._carried
        if not found_its_circuit(model.info):
            self._total[: len(below)] += self._doubt_below(below)
            self._total[self._sampled.stop :] = self._doubt_above()

    def _compared(self, values: ComplexArray, like: Model | FrequencyResponse) -> ComplexArray:
        if self._ohms is None or np.array_equal(np.asarray(like.z0), self._ohms):
            return values
        relation = port_relation(values, like.kind, like.z0)
        return np.asarray(np.nan_to_num(from_port_relation(*relation, "s", self._ohms)))

    def _of_the_model(self, hertz: RealArray) -> ComplexArray:
        s = 2j * np.pi * np.maximum(hertz, _NEARLY_DC * self._lowest)
        return self._compared(self._model(s), self._model)

    @cached_property
    def _known_at_dc(self) -> RealArray | None:
        """The projector on the modes whose value at 0 Hz is taken as known; None for all of them.

        It is known if it was given. And where the model is a plain capacitance from the lowest
        samples down, any leak that is too small to show in the sweep is taken as none.
        """
        if self._model.info.get("exact_dc") is True or not self._sampled.start:
            return None
        if self._ohms is None:
            return np.zeros((0, 0))
        at_dc, edge = self._fitted[0].real, self._sampled.start
        modes = np.linalg.eigh(at_dc + at_dc.T)[1]
        own = np.einsum("im,fij,jm->fm", modes, self._fitted[: edge + 1], modes)
        admittance = (1 - own) / (1 + own + 1e-300)
        share = self.frequency[: edge + 1, None] / self._lowest
        off = np.abs(admittance - admittance[-1] * share) / np.maximum(share, _NO_LEAK)
        missed = np.abs(np.diag(modes.T @ self._misfit @ modes))
        plain = np.maximum(off.max(axis=0), missed) < _PLAIN * admittance[-1].imag
        return np.asarray(modes[:, plain] @ modes[:, plain].T)

    @property
    def _misfit(self) -> ComplexArray:
        """The mean of the lowest samples'."""
        return np.asarray(self._total[self._sampled][: len(_LOW_END)].mean(axis=0))

    def _known_part(self, values: AnyArray) -> AnyArray:
        known = self._known_at_dc
        return values if known is None else known @ values @ known if known.size else 0 * values

    def _carried_below(self, share: RealArray) -> ComplexArray:
        """Let the mean misfit of the lowest samples go on, and turn real towards 0 Hz."""
        carried = share * self._misfit + (1 - share) * (self._misfit.real + self._misfit.imag)
        return np.asarray(carried - (1 - share) * self._known_part(carried), dtype=np.complex128)

    def _doubt_below(self, hertz: RealArray) -> ComplexArray:
        """Where the value at 0 Hz is known, the other continuation passes through it too."""
        known, share = self._of_the_model(self._lowest * _LOW_END), hertz / self._lowest
        at_dc = self._fitted[0].real
        free = _series(known, share, _POWERS)
        held = at_dc + _series(known - at_dc, share, _POWERS[1:])
        doubt = free - self._known_part(free - held) - self._fitted[: len(hertz)]
        most = np.abs(known).max() if self._ohms is None else 1.0
        return np.asarray(doubt * most / (np.abs(doubt).max(initial=most) + 1e-300))

    def _doubt_above(self) -> ComplexArray:
        """If all impedances change by the share x, S changes by x·(1 − S²)/2."""
        top, values = self._fitted[self._sampled.stop - 1], self._fitted[self._sampled.stop :]
        scaled = values if self._ohms is None else np.eye(len(top)) - values @ values
        return np.asarray((top - values + 1j * scaled / 2) * (1 - 1 / _ABOVE[:, None, None]))

    @cached_property
    def _parts(self) -> dict[Cause, ComplexArray]:
        smooth, explained = self._total.copy(), np.zeros((len(self._total), 1, 1))
        smooth[self._sampled] = _smoothed(self._total[self._sampled], _SMOOTH)
        if self._ohms is not None and self._model.info.get("passive"):
            excess = np.linalg.norm(self._data, 2, axis=(1, 2), keepdims=True) - 1
            size = np.linalg.norm(smooth[self._sampled], 2, axis=(1, 2), keepdims=True)
            explained[self._sampled] = (
                _COST_OF_A_GAIN * _smoothed(excess, _SMOOTH) / (size + 1e-300)
            )
        gain = smooth * explained.clip(0, 1)
        hertz = self.frequency[:, None, None]
        below, above = hertz < self.band[0], hertz > self.band[1]
        inside = ~(below | above)
        return {
            "fit": inside * (smooth - gain),
            "noise": inside * (self._total - smooth),
            "gain": inside * gain,
            "below": below * self._total,
            "above": above * self._total,
        }

    @property
    def is_round_off(self) -> bool:
        """Whether the model is its data, at every frequency."""
        size = np.abs(self._data).max() if self._ohms is None else 1.0
        return bool(np.abs(self._total).max() <= _ROUND_OFF * size)

    def values(self, causes: Collection[Cause] = CAUSES) -> ComplexArray:
        """Return the part that has these causes, at the `frequency`."""
        if len(causes) == len(CAUSES):
            return self._total
        return sum((self._parts[cause] for cause in causes), np.zeros_like(self._total))

    def at(self, hertz: RealArray, causes: Collection[Cause] = CAUSES) -> ComplexArray:
        """Interpolate at some frequencies."""
        return self._located(self.values(causes), hertz)[2]

    def in_bins(self, width: float, count: int, causes: Collection[Cause] = CAUSES) -> ComplexArray:
        """Return the mean over each bin of an FFT. One sample of it would show too much noise."""
        values, edges = self.values(causes).copy(), width * np.r_[0, np.arange(count) + 0.5]
        below = _BELOW[: self._sampled.start, None, None]
        causal = np.exp(-((below / _FADE) ** 2) - 2j * np.pi * _WAIT * below)
        carried = self._carried * ("below" in causes)
        values[: len(below)] = carried + causal * (values[: len(below)] - carried)
        areas = np.diff(self.frequency)[:, None, None] * (values[1:] + values[:-1]) / 2
        k, beyond, there = self._located(values, edges)
        integral = np.r_[0 * areas[:1], areas.cumsum(axis=0)][k] + beyond * (values[k] + there) / 2
        return np.asarray(np.diff(integral, axis=0) / np.diff(edges)[:, None, None])

    def _located(
        self, values: ComplexArray, hertz: RealArray
    ) -> tuple[IndexArray, RealArray, ComplexArray]:
        """Return the sample before each frequency, the hertz beyond it, and the value there."""
        known = self.frequency
        k = np.searchsorted(known, hertz, side="right").clip(1, len(known) - 1) - 1
        beyond = (hertz - known[k])[:, None, None]
        share = np.minimum(beyond / (known[k + 1] - known[k])[:, None, None], 1)
        return k, beyond, values[k] + share * (values[k + 1] - values[k])


def residuals_of(blocks: Iterable[RationalBlock], network: Network) -> dict[str, Residual]:
    """Return them by name, for blocks whose models have kept their data."""
    return {
        block.name: _residual_of(block.model, network.blocks[block.name].references)
        for block in blocks
    }


@lru_cache(maxsize=8)
def _residual_of(model: Model, references: tuple[float, ...] | None) -> Residual:
    data = kept_data(model)
    assert data is not None
    return Residual(model, data, references)


def _series(known: ComplexArray, share: RealArray, powers: RealArray) -> ComplexArray:
    """Fit real multiples of these powers of s to the low end. Return them at `share` of its
    edge."""
    terms, wanted = (1j * _LOW_END[:, None]) ** powers, known.reshape(len(known), -1)
    factors = np.linalg.lstsq(np.r_[terms.real, terms.imag], np.r_[wanted.real, wanted.imag])[0]
    return np.asarray(((1j * share[:, None]) ** powers @ factors).reshape(-1, *known.shape[1:]))


def _smoothed(values: AnyArray, width: float) -> AnyArray:
    return np.asarray(gaussian_filter1d(values, width, axis=0, mode="nearest"))
