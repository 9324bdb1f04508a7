"""The warning that a block has put a run off: by how much, where, why, and what to do."""

from collections.abc import Mapping
from typing import NamedTuple

from emtsim.analysis.checks.estimate import TOO_FAR, worst_of
from emtsim.analysis.checks.residual import Cause
from emtsim.circuit.components.block import RationalBlock
from emtsim.support.errors import listing
from emtsim.support.messages import warn
from emtsim.support.numbers import with_unit

_MEANINGLESS = 10.0
_DEFAULT = 0.003
"""The load error that a fit with no options aims at."""


class Finding(NamedTuple):
    """What some blocks do to each result. A large error has its chief `cause`, and a `band`."""

    blocks: list[RationalBlock]
    errors: Mapping[str, float]
    cause: Cause | None = None
    band: tuple[float, float] = (0.0, 0.0)

    @property
    def largest(self) -> float:
        """Far above 100 %, the figure says no more."""
        return min(max(self.errors.values(), default=0.0), _MEANINGLESS)


def _span(low: float, high: float) -> str:
    first, last = (with_unit(hertz, "Hz", 2 if low < high else 3) for hertz in (low, high))
    return f"at {first}" if first == last else f"from {first} to {last}"


def _reason(finding: Finding) -> str:
    low, high = finding.blocks[0].model.band or finding.band
    where, top, bottom = _span(*finding.band), with_unit(high, "Hz", 3), with_unit(low, "Hz", 3)
    if finding.cause == "above" and finding.band[1] <= high:  # A circuit that switches moves it.
        where = f"above {top}"
    elif finding.cause == "below" and finding.band[0] >= low:
        where = f"below {bottom}"
    info = finding.blocks[0].model.info
    refit = "Fit only the band that the run needs, with from= and to=, or look for a flaw there."
    if (
        info.get("error") != "load"
        or not isinstance(tol := info.get("tol"), float)
        or tol > _DEFAULT
    ):
        refit = "Fit it with no options."
    dc = "" if info.get("exact_dc") is True else ", or give the value at 0 Hz with dc="
    reasons: dict[Cause | None, str] = {
        "fit": f"The model misses its data {where}. {refit}",
        "noise": f"This circuit feels the data's noise {where}. Measure that band again with more "
        "averaging, or in a way that suits its impedance.",
        "gain": f"The data has a gain {where}, which no passive model follows. Calibrate and "
        "measure again. If the part is an active one, fit with passivity=off.",
        "below": f"The run has energy {where}, but the data begins at {bottom}, and the model only "
        f"continues its trend. Sweep from lower down{dc}.",
        "above": f"The run has energy {where}, but the data ends at {top}, and the model only "
        "extrapolates. Sweep further up, or slow the edges.",
    }
    return reasons.get(finding.cause, "")


def warn_of(finding: Finding) -> None:
    if finding.largest > TOO_FAR:
        names, off = listing(x.name for x in finding.blocks), worst_of(finding.errors, TOO_FAR)
        subject = f"the model{'s' * (len(finding.blocks) > 1)} of {names}"
        warn(f"{subject} may put these off: {off}. {_reason(finding)}", finding.blocks[0].where)
