"""The followers, as the kernel's arrays."""

from collections.abc import Sequence

import numpy as np

from emtsim.engine.kernel import arrays
from emtsim.engine.kernel.expressions import CONSTANT
from emtsim.engine.kernel.records import records
from emtsim.engine.layout import indices, product
from emtsim.engine.primitives.followers import Stage
from emtsim.engine.stepping.discrete import DiscreteSystem
from emtsim.support.arrays import RealArray


def _merged(system: DiscreteSystem, stages: Sequence[Stage]) -> arrays.FollowerCode:
    """Interleave the programs after their inputs and constants, so that like steps are together."""
    code = records(sum(len(x.code) for x in stages), arrays.Instruction)
    ranks, results, first = np.zeros(len(code), np.intp), list[int](), 0
    for stage in stages:
        own = slice(first, first + len(stage.code))
        code[own] = stage.code
        for name in "abc":
            code[name][own] += first
        ranks[own] = np.where(stage.code["operation"] == CONSTANT, 0, np.arange(len(stage.code)))
        ranks[first : first + len(stage.inputs)] = -1
        results += [first + k for k in stage.results]
        first = own.stop
    order = np.argsort(ranks, kind="stable")
    place, code = np.argsort(order), code[order]
    for name in "abc":
        code[name] = place[code[name]]
    forms = system.network.reading([form for stage in stages for form in stage.inputs])
    first_source = system.drives("sources").start
    slots = {int(x): k for k, x in enumerate(system.driven["sources"], start=first_source)}
    return arrays.FollowerCode(
        gather=product(forms @ system.forms),
        inputs=np.zeros(forms.shape[0]),
        code=code,
        first_operation=int(np.count_nonzero(ranks <= 0)),
        results=indices(place[results]),
        targets=indices([slots[k] for stage in stages for k in stage.outputs]),
    )


def follower_arrays(system: DiscreteSystem, state: RealArray) -> arrays.Followers:
    followers = system.network.followers
    sense = _merged(system, [x.sense for x in followers])
    return arrays.Followers(
        sense=sense,
        drive=_merged(system, [x.drive for x in followers]),
        past=np.repeat(state[sense.targets, None], 3, axis=1),
        sensing=indices([k for k, x in enumerate(followers) for _ in x.sense.outputs]),
        driving=indices([k for k, x in enumerate(followers) for _ in x.drive.inputs]),
        right=np.zeros(system.solved),
    )
