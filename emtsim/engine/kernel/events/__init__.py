"""The step loop, and the one mechanism that takes it across every discontinuity.

A source's corner, a switching, a bend of a curve and a wave's front all end a stretch on which the
circuit is smooth. From the start of such a stretch a few backward-Euler half steps, which use the
trapezoidal rule's matrix, go on as if it never ended. That is the path. Weighted sums of its states
give the solution at any instant within the step, to second order; see `weights`. So an event is
found at its own instant, and the next stretch starts from there.

Times within a step are in steps after the last grid point.
"""
