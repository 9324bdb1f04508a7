"""The primitives that components reduce to, collected as one set of equations.

    (G + s S) X = excitations + convolutions, delays and nonlinear functions of X

X holds the node voltages, every element's current and the inner variables of blocks. Unknown k
and equation k belong together: a node's equation is its current balance, and an element's
equations are its law. Number 0 is ground; its row and column are dropped.

Giving each element its own current keeps large and small values apart, so this form is accurate
at any frequency. The time stepper eliminates what it safely can and works on nodal equations.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from emtsim.engine.primitives.convolution import Convolution
from emtsim.engine.primitives.curves import Port
from emtsim.engine.primitives.excitation import Excitation, Shape, Table
from emtsim.engine.primitives.followers import Follower
from emtsim.engine.primitives.switches import Switch
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray

GROUND = 0
_FOR_EVER = 2.0**30

Form = Iterable[tuple[int, float]]
"""A linear combination of unknowns."""


def across(a: int, b: int, weight: float = 1.0) -> list[tuple[int, float]]:
    """Return the form weight·(X[a] − X[b])."""
    return [(a, weight), (b, -weight)]


class Branch(NamedTuple):
    """A resistor, inductor or capacitor, with the unknown for its current from a to b."""

    kind: Literal["r", "l", "c"]
    a: int
    b: int
    current: int
    value: float


class Delay(NamedTuple):
    """The equation of the unknown `output` is output(t) = input(t − time)."""

    input: int
    output: int
    time: float
    tap: bool = False
    """Whether it is one tap of a filter that is made for the grid, and must be given no jumps."""

    def in_steps(self, step: float) -> float:
        steps = self.time / step
        return round(steps) if abs(steps - round(steps)) < 1e-9 * steps else steps


class Response(NamedTuple):
    """outputs = function(s) · inputs. It has no form in time, so only exact analyses take it."""

    inputs: IndexArray
    outputs: IndexArray
    function: Callable[[ComplexArray], ComplexArray]


class Sampler(NamedTuple):
    """A function of time and some forms, which sets constant excitations at its own instants."""

    name: str
    function: Callable[..., Any]
    period: float
    delay: float
    inputs: Sequence[Form]
    outputs: Sequence[int]


class Inlets(NamedTuple):
    """Where a block y = F u reads its inputs, and where an error of its outputs would enter.

    For a block with ports, u and y are the incident and the reflected power waves at the
    resistances `references`. An error r of output k adds r·`errors[k]` to the right-hand side.
    """

    inputs: Sequence[Form]
    errors: Sequence[Form]
    references: tuple[float, ...] | None


class Stamps:
    """A sparse matrix under construction."""

    def __init__(self) -> None:
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []

    def add(self, row: int, form: Form) -> None:
        for column, value in form:
            if row != GROUND and column != GROUND and value:
                self._rows.append(row)
                self._columns.append(column)
                self._values.append(value)

    def add_matrix(self, rows: Iterable[int], columns: Iterable[int], matrix: RealArray) -> None:
        at = [int(column) for column in columns]
        for row, values in zip(rows, matrix.tolist(), strict=True):
            self.add(int(row), zip(at, values, strict=True))

    def matrix(self, rows: int, columns: int) -> csr_array:
        where = np.array([self._rows, self._columns], dtype=np.intp)
        values = np.array(self._values, dtype=np.float64)
        return coo_array((values, (where[0], where[1])), shape=(rows, columns)).tocsr()


class Network:
    """Collects the primitives of one circuit. Components write to it; analyses read it."""

    def __init__(self) -> None:
        self.labels = ["ground"]
        """What each unknown belongs to, as a message would name it."""
        self.inner = [False]
        """Whether each unknown belongs to an element, and may be eliminated with its equation."""
        self.nodes = {"0": GROUND}
        self.currents: dict[str, int] = {}
        self.static = Stamps()
        self.storage = Stamps()
        self.branches: list[Branch] = []
        self.excitations: list[Excitation] = []
        self.convolutions: list[Convolution] = []
        self.delays: list[Delay] = []
        self.responses: list[Response] = []
        self.switches: list[Switch] = []
        self.ports: list[Port] = []
        self.samplers: list[Sampler] = []
        self.followers: list[Follower] = []
        self.blocks: dict[str, Inlets] = {}
        self.holds: dict[int, Form] = {}
        """The equations of some unknowns while the followers stand still."""
        self.quantities: dict[str, int] = {}
        """The unknowns of signals such as speed(xm)."""
        self.flows: dict[int, tuple[int, int]] = {}
        """The nodes that each current runs between."""
        self.fluxes: dict[str, tuple[int, float]] = {}
        """For each core, the unknown for the change of its flux, and what that counts from."""
        self.initial: dict[int, float] = {}
        """The values of unknowns at a start without an operating point; the rest are zero."""
        self.initial_storage: dict[int, float] = {}
        """Entries of S X at such a start that an element sets outright: a capacitor's charge."""
        self.leaks: dict[int, float] = {}
        """Diagonal terms that would make the DC equations regular where they may not be."""
        self.port_levels: dict[int, float] = {}
        """The typical admittance of a block at a node, which sizes a leak there."""
        self.clock: int | None = None
        self.constants: set[int] = set()
        """The excitations that are parts of elements' laws, and no sources of the circuit."""
        self.follows: dict[int, tuple[int, int]] = {}
        """Unknowns that are the voltage between two nodes, and take their initial values."""

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def controlled(self) -> bool:
        """Whether any switch follows the circuit, even in the steady state."""
        return any(switch.repeats and not switch.times for switch in self.switches)

    def unknown(self, label: str, *, inner: bool = True) -> int:
        """Add an unknown, and with it an empty equation."""
        self.labels.append(label)
        self.inner.append(inner)
        return len(self.labels) - 1

    def node(self, name: str) -> int:
        """Return the unknown for a node's voltage."""
        if name not in self.nodes:
            self.nodes[name] = self.unknown(f"node {name}", inner=False)
        return self.nodes[name]

    def current(self, name: str) -> int:
        """Return the unknown for a named current, whether or not its element is stamped yet."""
        if name not in self.currents:
            self.currents[name] = self.unknown(name.partition(",")[0])
        return self.currents[name]

    def flow(self, a: int, b: int, current: int) -> None:
        """Let a current leave node a and enter node b."""
        self.flows[current] = a, b
        self.static.add(a, [(current, 1.0)])
        self.static.add(b, [(current, -1.0)])

    def branch(self, branch: Branch) -> None:
        """Add v = R i, v = s L i or i = s C v."""
        kind, a, b, current, value = branch
        self.branches.append(branch)
        self.flow(a, b, current)
        if kind == "c":
            self.storage.add(current, across(a, b, value))
            self.static.add(current, [(current, -1.0)])
        else:
            self.static.add(current, across(a, b))
            (self.static if kind == "r" else self.storage).add(current, [(current, -value)])

    def define(self, label: str, form: Form) -> int:
        """Add an unknown that equals a form."""
        unknown = self.unknown(label)
        self.static.add(unknown, [(unknown, -1.0), *form])
        return unknown

    def excite(
        self, label: str, shapes: tuple[Shape, ...], phasor: complex = 0j, bias: float | None = None
    ) -> int:
        """Add an unknown that a source sets."""
        unknown = self.unknown(label)
        self.static.add(unknown, [(unknown, 1.0)])
        self.excitations.append(Excitation(unknown, shapes, phasor, bias))
        return unknown

    def excite_inside(self, label: str, shape: Shape) -> int:
        """Add an unknown that follows a shape as part of an element's law."""
        self.constants.add(unknown := self.excite(label, (shape,)))
        return unknown

    @cached_property
    def unit(self) -> int:
        """An unknown that is always 1, but for small signals."""
        unknown = self.excite_inside("a constant", Table(np.zeros(1), np.ones(1)))
        self.inner[unknown] = False
        return unknown

    def _ramp(self) -> int:
        return self.excite_inside("time", Table(*np.array([[0, _FOR_EVER]] * 2)))

    @cached_property
    def time(self) -> int:
        return self._ramp()

    def angle(self, omega: float) -> int:
        """Return the time for an angle ω·t. It runs in a steady state if a source has that ω."""
        known = {x.sinusoid[0] for source in self.excitations for x in source.shapes if x.sinusoid}
        if not any(x and abs(abs(omega) / x - 1) < 1e-9 for x in known):
            return self.time
        if self.clock is None:
            self.clock = self._ramp()
        return self.clock

    @property
    def largest_source(self) -> float:
        sources = (x for x in self.excitations if x.unknown not in self.constants)
        return max((shape.peak for x in sources for shape in x.shapes), default=0.0)

    def delay(self, input: int, output: int, time: float, *, tap: bool = False) -> None:
        self.static.add(output, [(output, 1.0)])
        self.delays.append(Delay(input, output, time, tap))

    def lump_delay(self, input: int, output: int, time: float) -> None:
        """Complete output = … as the all-pass (1 − sτ/2)/(1 + sτ/2), for a delay under the step."""
        self.static.add(output, [(input, -1.0)])
        self.storage.add(output, [(input, time / 2), (output, time / 2)])

    def respond(self, response: Response) -> None:
        self.static.add_matrix(response.outputs, response.outputs, np.eye(len(response.outputs)))
        self.responses.append(response)

    def switch(self, switch: Switch) -> None:
        """Add a switch. Its equation is left to the `Arrangement` of each state."""
        self.flow(switch.a, switch.b, switch.current)
        self.inner[switch.current] = False
        self.switches.append(switch)

    def port(self, port: Port) -> None:
        """Add a nonlinear port. Its slope is left to `slopes`."""
        self.static.add(port.output, [(port.output, 1.0)])
        self.ports.append(port)

    def slopes(self, slopes: RealArray | None = None) -> csr_array:
        """Return the ports' part of G, for the given slopes or their reference ones."""
        stamps = Stamps()
        for k, port in enumerate(self.ports):
            slope = port.curve.reference if slopes is None else slopes[k]
            stamps.add(port.output, [(port.input, -slope)])
        return stamps.matrix(self.size, self.size)

    def hold(self, unknown: int, value: float) -> None:
        self.holds[unknown] = [(unknown, 1.0), (self.unit, -value)]

    @property
    def followed(self) -> set[int]:
        """The excitations that followers set in a run."""
        return {k for x in self.followers for k in (*x.sense.outputs, *x.drive.outputs)}

    def matrices(self, *, held: bool = False) -> tuple[csr_array, csr_array]:
        """Return G and S. Ground's equation is X[0] = 0, so G + sS is regular as it stands.

        The holds are in force if that is asked for, or if there are no followers.
        """
        ground = coo_array(([1.0], ([0], [0])), shape=(self.size, self.size))
        static = self.static.matrix(self.size, self.size) + ground.tocsr()
        storage = self.storage.matrix(self.size, self.size)
        if not self.holds or (self.followers and not held):
            return static, storage
        holding = self.reading([self.holds.get(k, ()) for k in range(self.size)])
        rest = diags_array(1.0 * (np.diff(holding.indptr) == 0))
        return csr_array(rest @ static + holding), csr_array(rest @ storage)

    def reading(self, forms: Sequence[Form]) -> csr_array:
        """Return the matrix whose rows are `forms`."""
        stamps = Stamps()
        for row, form in enumerate(forms, start=1):
            stamps.add(row, form)
        return stamps.matrix(len(forms) + 1, self.size)[1:]

    def excitation_at(self, time: float) -> RealArray:
        """Return the sources' part of the right-hand side."""
        values = np.zeros(self.size)
        for source in self.excitations:
            values[source.unknown] += source(np.array([time]))[0]
        return values
