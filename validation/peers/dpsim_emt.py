"""Runs a circuit of DPsim's own parts, at 60 Hz."""

import contextlib
import tempfile
from typing import Any


def run(
    nodes: list[Any], parts: list[Any], step: float, stop: float, *, flow: bool = False
) -> None:
    """With `flow` it starts from the nodes' voltages, and its matrix follows the machines."""
    import dpsimpy as dpsim

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # For its logs.
        simulation = dpsim.Simulation("peer")
        simulation.set_system(dpsim.SystemTopology(60, nodes, parts))
        simulation.set_domain(dpsim.Domain.EMT)
        if flow:
            simulation.do_init_from_nodes_and_terminals(True)
            simulation.do_system_matrix_recomputation(True)
        simulation.set_time_step(step)
        simulation.set_final_time(stop)
        simulation.run()
