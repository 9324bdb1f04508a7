"""Figures in a window, where there is a display."""

from collections.abc import Iterator
from contextlib import contextmanager

from emtsim.plots import canvas
from emtsim.plots.curves import refine
from emtsim.support.errors import InputError


@contextmanager
def in_a_window() -> Iterator[None]:
    """Show the figures that are made within this, until the user closes them."""
    from matplotlib import pyplot

    probe = pyplot.figure()
    interactive = type(probe.canvas).required_interactive_framework
    pyplot.close(probe)
    if not interactive:
        raise InputError(
            "no window can be opened: there is no display, or neither Tk nor Qt. Write a file "
            "instead, with -o figure.html or -o figure.png."
        )
    token = canvas.maker.set(pyplot.figure)
    try:
        yield
    finally:
        canvas.maker.reset(token)
    for axes in (x for number in pyplot.get_fignums() for x in pyplot.figure(number).axes):
        axes.callbacks.connect("xlim_changed", refine)
    pyplot.show()
