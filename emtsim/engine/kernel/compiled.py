"""The policy for compiled code: its flags, and telling the user of the wait."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from emtsim.engine.kernel import cache, parts
from emtsim.support.messages import note

Function = TypeVar("Function", bound=Callable[..., Any])

# Without its runtime numba counts no references, and a kernel cannot allocate. NaN must stay
# detectable, so of the fast-math flags only fused multiply-add is on everywhere.
_FLAGS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def phase(function: Function) -> Function:
    """Compile a part of a kernel, to be inlined in its callers."""
    return _part(function, {"contract"})


def summing_phase(function: Function) -> Function:
    """Compile a part whose sums may be reordered, so that they use vector instructions."""
    return _part(function, {"contract", "reassoc"})


def routine(function: Function) -> Function:
    """Compile a large part that is called from several places, and so is not inlined."""
    return _part(function, {"contract"}, inline=False)


def boundary(function: Function) -> Function:
    """Compile a part that is never inlined, so that nothing in it is moved to before its call."""
    parts.declare(function, {"fastmath": {"contract"}, **_FLAGS}, "noinline")
    return function


def _part(function: Function, fastmath: set[str], *, inline: bool = True) -> Function:
    parts.declare(function, {"fastmath": fastmath, "forceinline": inline, **_FLAGS})
    return function


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, cached on disk wherever that is possible."""
    cache.keep(dispatcher := numba.njit(fastmath={"contract"}, **_FLAGS)(function))
    return cast(Function, dispatcher)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Gives one note when a kernel has to be compiled."""

    announced = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and ours.startswith("emtsim."):
            self.announced = True
            again = "Later runs reuse it." if cache.location() else "Set EMTSIM_CACHE to keep it."
            note(f"compiling the solver, which takes up to a minute. {again}")

    def on_end(self, _: object) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _Announcer())
