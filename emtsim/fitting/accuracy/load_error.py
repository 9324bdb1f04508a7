"""A model's error as a circuit feels it, frequency by frequency.

A load Z_L draws the current V/(Z + Z_L), so an error ΔZ changes it by the share |ΔZ|/|Z + Z_L|.
The worst passive load cancels the reactance, and sees |ΔZ|/Re Z. For a matrix that is
‖H^(−1/2) ΔZ H^(−1/2)‖, with H the Hermitian part, and Y has the same form. For S, H is
(I − SᴴS)/2, which gives the same figure for the same network. Three things are added to it:

- No real load is lossless, so H is raised by the magnitude over a quality factor of 30, and at a
  null by a little of the slope.
- A weak transfer between ports is a signal of its own, and is judged beside its own size. A
  transfer function is judged only so.
- A deviation within the data's own uncertainty is no error.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from emtsim.fitting.accuracy.activity import Activity, activity_of
from emtsim.fitting.accuracy.frames import (
    SIGMAS,
    Frame,
    diagonal,
    modal_frame,
    outer_root,
    port_frame,
)
from emtsim.fitting.accuracy.noise import envelope, noise_level, rounding_level, windows
from emtsim.fitting.algebra import CANCELLATION, EPS, TINY, power_of_two
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray

TOLERANCE = 3e-3
"""The default: a run that feels several such errors at once still stays within 1 %."""

_TRANSFER_SLACK = 5
"""A transfer between ports may be this many times further off than the ports themselves."""
_WEAKEST, _WEAKEST_DELAYED = 1e-6, 3e-3
"""Below this share of its own peak, a transfer's error counts absolutely. One with a delay fades
for ever, and each further turn of it costs two poles."""
_DELAY_TURNS = 8
"""A transfer whose phase turns more often than this has a delay."""
_FORGIVEN = 2
"""Data that is active by some amount is wrong by at least as much, and may be by twice as much."""
_UNFORGIVABLE = 0.1
"""No activity excuses a deviation of this share of the response itself."""
_LOUDEST_NOISE = 0.05
"""Scatter beyond this share of the matrix may as well be detail that the samples barely resolve."""
_FAINT = 0.02
"""That limit has this share of the sweep's peak added: a faint signal may be all noise."""
_DOUBT_WEIGHT = 10
"""Where uncertainty outweighs the losses, a deviation of twice as much is an error of 10 %."""
_NOISELESS = 0.01
"""Noise under this share of the round-off that is allowed for shows computed data."""
_HIDDEN_SPAN = 11
"""What noise hides is a median over so many samples, so that no single null decides."""
_MODAL_GAIN = 0.3
"""Modes replace ports only if that eases the mean demand on an element by this many nepers."""
_LEVELS, _LEVEL_RESOLUTION = (1e-9, 1e9), 1.001
"""The error is sought by bisection between these levels, to this factor: three digits."""
_MODAL_NOISE = _MODAL_GAIN / 3
"""Modes that ease the demand may raise the noise by fewer nepers than this, or gain too little."""


@dataclass(frozen=True, eq=False)
class LoadError:
    """The measure for one set of data. Its arrays are in units of `unit`.

    `transfer` is the size beside which each element is judged on its own, or infinity. The data's
    uncertainty is its round-off, its noise up to the share `loudest` of the matrix, and `forgiven`
    times its activity. `size` is that of the matrix, or 1 for S.
    """

    unit: float
    ports: Frame
    frame: Frame
    transfer: RealArray
    has_ports: bool
    activity: Activity = "slight"
    forgiven: float = 0.0
    size: RealArray | float = 1.0
    loudest: float = _LOUDEST_NOISE

    def __call__(self, fitted: ComplexArray) -> float:
        """Return the largest error over all samples."""
        return self.worst(fitted)[0]

    def worst(self, fitted: ComplexArray) -> tuple[float, int]:
        """Return the largest error, to three digits, and its sample. It is 0 within the noise."""
        felt = self._worst_forgiving(fitted)
        left = np.abs(fitted / self.unit - self.ports.values) - SIGMAS * self._noise(self.ports)
        shares = left.max(axis=(1, 2)) / self.size
        unforgivable = self.forgiven and shares.max() > max(_UNFORGIVABLE, felt[0])
        return (float(shares.max()), int(shares.argmax())) if unforgivable else felt

    def _worst_forgiving(self, fitted: ComplexArray) -> tuple[float, int]:
        (low, high), at = _LEVELS, np.arange(len(fitted))
        if (ratios := self._ratios(fitted, low, at)).max() <= 1:
            return 0.0, int(ratios.argmax())
        while high > _LEVEL_RESOLUTION * low:
            level = float(np.sqrt(low * high))
            if ((ratios := self._ratios(fitted, level, at)) > 1).any():
                low, at = level, at[ratios > 1]
            else:
                high = level
        return high, int(at[self._ratios(fitted, low, at).argmax()])

    def by_sample(self, fitted: ComplexArray) -> RealArray:
        """Return each sample's error, from the two levels half a decade apart that enclose it."""
        errors, at, before = np.zeros(len(fitted)), np.arange(len(fitted)), np.zeros(0)
        for level in np.geomspace(*_LEVELS, 2 * round(np.log10(_LEVELS[1] / _LEVELS[0])) + 1):
            if not len(at):
                break
            logarithms = np.log(self._ratios(fitted, level, at) + TINY)
            if len(before):
                share = np.minimum(logarithms, 0) / np.maximum(before - logarithms, EPS)
                errors[at] = level * 10 ** (share / 2)
            at, before = at[logarithms > 0], logarithms[logarithms > 0]
        return errors

    def ratios(self, fitted: ComplexArray, level: float) -> RealArray:
        """Return each sample's deviation over what an error of `level` allows it."""
        return self._ratios(fitted, level, np.arange(len(fitted)))

    def uncertainty(self, frame: Frame) -> RealArray:
        """Return how far each element may be from the truth."""
        return np.asarray(
            SIGMAS * self._noise(frame) + self.forgiven * frame.activity + frame.round_off
        )

    @property
    def noiseless(self) -> bool:
        """Whether most of the data is known to all but its last few digits."""
        return bool(np.median(self.ports.noise / self.ports.round_off) < _NOISELESS)

    def hidden(self) -> RealArray:
        """Return each sample's noise as a load error: past 1, some load sees nothing but noise."""
        shares = (self._noise(self.frame) / self.frame.scale).max(axis=(1, 2))
        return np.asarray(np.median(windows(shares, _HIDDEN_SPAN), axis=-1))

    def expected(self, level: float) -> RealArray:
        """Return the RMS deviation of each element of `frame`, in a good fit to `level`."""
        frame = self.frame
        doubt = np.hypot(self._noise(frame), bool(self.forgiven) * frame.activity)
        typical = np.sqrt(np.mean(np.abs(frame.values) ** 2))
        demand = np.minimum(self._demand(frame) / 2, typical)  # So that peaks serve the norm too.
        return np.asarray(np.hypot(demand * level, doubt + frame.round_off))

    def _noise(self, frame: Frame) -> RealArray:
        largest = np.abs(frame.values).max(axis=(1, 2), keepdims=True)
        size = largest + _FAINT * largest.max()
        return np.asarray(np.minimum(frame.noise, self.loudest * size))

    def _demand(self, frame: Frame) -> RealArray:
        """Return the change of each element of `frame` that alone makes an error of 100 %."""
        if not self.has_ports:
            return self.transfer
        squares = 1 / self.transfer**2
        if frame.modes is not None:
            squares = (frame.modes**2).T @ squares @ frame.modes**2
        return np.asarray(1 / np.sqrt(1 / frame.scale**2 + squares))

    @cached_property
    def _doubts(self) -> tuple[RealArray, RealArray]:
        return self.uncertainty(self.ports), self.uncertainty(self.frame)

    def _ratios(self, fitted: ComplexArray, level: float, at: IndexArray) -> RealArray:
        deviation, frame = fitted[at] / self.unit - self.ports.values[at], self.frame
        own, doubt = (x[at] * (1 + _DOUBT_WEIGHT * level) for x in self._doubts)
        ratios = (np.abs(deviation) / (level * self.transfer[at] + own)).max(axis=(1, 2))
        if not self.has_ports:
            return np.asarray(ratios)
        # A diagonal matrix that covers the uncertainty of all elements, at the ports' own levels.
        levels = level * diagonal(frame.outputs[at]) + diagonal(doubt)
        shares = doubt / outer_root(levels, levels)
        unit = np.eye(len(levels.T))
        seen = frame.turn(deviation)
        for h, axis in ((frame.outputs, 2), (frame.inputs, 1)):
            cover = (np.linalg.norm(shares, axis=axis) * levels)[:, :, None] * unit
            seen = np.linalg.solve(np.linalg.cholesky(level * h[at] + cover), seen).conj().mT
        largest = np.sqrt(np.linalg.eigvalsh(seen.conj().mT @ seen)[:, -1])
        return np.asarray(np.maximum(ratios, largest))


@lru_cache(maxsize=2)
def load_error(data: FrequencyResponse) -> LoadError:
    """Return the measure for `data`. Its activity is forgiven unless it is that of a device."""
    unit = power_of_two(np.abs(data.values).max()) if data.kind != "s" else 1.0
    values = data.values / unit
    rounding = rounding_level(data.values) / unit
    noise = np.maximum(noise_level(data.frequency, values), rounding)
    if data.kind == "h":
        none = np.zeros((len(values), 1, 1), dtype=np.complex128)
        ports = Frame(None, values, noise, none, none, (none, none))
        return LoadError(unit, ports, ports, _own_size(values, noise, 1.0, CANCELLATION), False)
    ports = port_frame(values, noise, data)
    levels = diagonal(envelope(values)) if data.kind != "s" else np.ones(values.shape[:2])
    levels = outer_root(levels, levels) + ports.round_off
    # One that is never more than round-off is left to the ports' measure.
    own = ~np.eye(data.shape[0], dtype=np.bool_) & (np.abs(values) > _WEAKEST * levels).any(axis=0)
    transfer = np.where(own, _TRANSFER_SLACK * _own_size(values, noise, levels, _WEAKEST), np.inf)
    activity = activity_of(data, noise * unit)
    forgiven = 0 if activity == "device" else _FORGIVEN
    size = 1.0 if data.kind == "s" else envelope(values).max(axis=(1, 2)) + TINY
    measure = LoadError(unit, ports, ports, transfer, True, activity, forgiven, size)
    return replace(measure, frame=_best_frame(measure, data.frequency, rounding))


def _own_size(
    values: ComplexArray, noise: RealArray, levels: RealArray | float, weakest: float
) -> RealArray:
    """Return the magnitudes, down to a share of each element's peak beside the ports' `levels`."""
    size = envelope(values)
    clear = np.abs(values[1:]) > SIGMAS * noise[1:]
    turns = np.abs(clear * np.angle(values[1:] * values[:-1].conj())).sum(axis=0) / (2 * np.pi)
    share = np.where(turns > _DELAY_TURNS, _WEAKEST_DELAYED, weakest)
    return np.asarray(size + share * (size / levels).max(axis=0) * levels)


def _best_frame(measure: LoadError, frequency: RealArray, rounding: RealArray) -> Frame:
    """Return modes that part the small eigenvalues from the large, where that helps.

    Each element is weighted on its own, so it must be as accurate as the smallest eigenvalue that
    it touches. In the modes, few touch that one. But noise is best kept in the basis in which it
    arose, which for a sweep that was not converted is that of the ports.
    """
    ports = measure.ports
    mixed = np.log(diagonal(ports.outputs + ports.round_off) / diagonal(ports.scale)).mean(axis=1)
    if mixed.mean() < _MODAL_GAIN:
        return ports
    modal = modal_frame(ports, mixed, frequency, rounding)
    demands = [TOLERANCE * measure._demand(frame) for frame in (ports, modal)]
    strictest = demands[0].min(axis=(1, 2), keepdims=True) + CANCELLATION
    louder = np.log(np.hypot(modal.noise, strictest) / np.hypot(ports.noise, strictest)).mean()
    easier = np.log(demands[1] / demands[0]).mean()
    wanted = louder < -_MODAL_GAIN or (easier > _MODAL_GAIN and louder < _MODAL_NOISE)
    return modal if wanted else ports
