"""A positive-sequence case as a three-phase netlist that has the same power flow."""

import math
from pathlib import Path

from emtsim.formats.grids.matpower import Case, Row, read_case
from emtsim.support.errors import InputError
from emtsim.support.files import StrPath, protecting_inputs
from emtsim.support.outputs import atomic_output, check_output

_PQ, _SLACK, _ISOLATED = 1, 3, 4
_UNLIMITED, _USUAL_KV = 9000, 100
_THREE = ("a", "x"), ("b", "y"), ("c", "z")

_PARTS = {
    "pisection": """.subckt pisection a b c x y z r=0 x=1 b=1
X a b c x y z line method=pi length=1 r1={r} l1={x/omega} c1={b/omega}
+ r0={3*r} l0={3*x/omega} c0={0.6*b/omega}""",
    "series": """.subckt series a b c x y z r=0 x=1
X a b c x y z branch r1={r} l1={x/omega} r0={3*r} l0={3*x/omega}""",
    "capacitors": ".subckt capacitors a b c x y z b=1\n"
    + "\n".join(f"C{a} {a} {x} {{b/omega}}" for a, x in _THREE),
    "shifter": """.subckt shifter a b c x y z ratio=1 degrees=0
.param k={cos(degrees*pi/180)/ratio} m={sin(degrees*pi/180)/ratio/sqrt(3)}
Bx x 0 V=k*v(a)+m*v(b,c)
By y 0 V=k*v(b)+m*v(c,a)
Bz z 0 V=k*v(c)+m*v(a,b)
Ba 0 a I=k*i(bx)+m*(i(bz)-i(by))
Bb 0 b I=k*i(by)+m*(i(bx)-i(bz))
Bc 0 c I=k*i(bz)+m*(i(by)-i(bx))""",
}
_MODELS = """.model machine generator frequency={hertz} h=4 damping=2 ra=0.003 xl=0.15
+ xd=1.8 xdp=0.3 xdpp=0.22 tdop=7 tdopp=0.03 xq=1.7 xqp=0.5 xqpp=0.22 tqop=0.8 tqopp=0.05
.model avr exciter ka=100 ta=0.05 tc=1 tb=10 min=-6 max=8
.model turbine governor droop=0.05 t1=0.5 t2=2 t3=7"""
_ALWAYS = (
    "The frequency is 60 Hz; the parameter hertz changes it.",
    "All machines, exciters and governors have the same typical data, in the .model lines.",
    "A machine's rating is the largest of its base, its limits and its output over 0.9.",
    "Reactive limits are not enforced. Loads are impedances once the run has started.",
    "Lines are transposed pi sections. Their zero sequence has 3 times the impedance, and 0.6 of "
    "the capacitance.",
    "Transformers are YNyn0, with next to no magnetizing current. All star points are grounded.",
)


def _si(value: float) -> str:
    for suffix, size in (("meg", 1e6), ("k", 1e3), ("", 0.1), ("m", 1e-3), ("u", 1e-6)):
        if abs(value) >= size:
            return f"{value / (size if suffix else 1):.9g}{suffix}"
    return f"{value:.9g}"


def _nodes(name: float | str) -> str:
    return " ".join(f"{name if isinstance(name, str) else int(name)}{x}" for x in "abc")


class _Writer:
    """Collects the cards, the subcircuits that they use, and what had to be assumed."""

    def __init__(self, case: Case) -> None:
        self.case, self.cards, self.used = case, list[str](), set[str]()
        self.assumed, self.buses = dict.fromkeys(_ALWAYS), dict[float, dict[str, float]]()
        for bus, where in case.buses:
            if bus["bus"] in self.buses or bus["bus"] % 1 or bus["bus"] < 0:
                raise InputError(f"bus {bus['bus']:g} needs a whole number of its own.", where)
            if bus["kind"] not in range(_PQ, _ISOLATED + 1) or bus["kv"] < 0:
                raise InputError("a bus needs a type from 1 to 4, and no negative baseKV.", where)
            self.buses[bus["bus"]] = bus
        if case.has_dc_lines:
            self._assume("DC lines are left out, as in MATPOWER's own power flow by default.")

    def _assume(self, text: str) -> None:
        self.assumed[text] = None

    def _card(self, name: str, nodes: str, kind: str, **keys: float | str) -> None:
        self.used.add(kind)
        values = (f"{key}={x if isinstance(x, str) else _si(x)}" for key, x in keys.items())
        self.cards.append(" ".join([name, nodes, kind, *values]))

    def _in_service(self, row: Row, *ends: str) -> bool:
        for number in (row.values[key] for key in ends if row.values[key] not in self.buses):
            raise InputError(f"there is no bus {number:g}. Add it, or remove this row.", row.where)
        kinds = [self.buses[row.values[key]]["kind"] for key in ends]
        if not (served := row.values["status"] > 0 and _ISOLATED not in kinds):
            self._assume("What is out of service is left out.")
        return served

    def _volts(self, bus: float) -> float:
        if not self.buses[bus]["kv"]:
            self._assume(f"A bus that has no baseKV is at {_USUAL_KV} kV.")
        return 1e3 * (self.buses[bus]["kv"] or _USUAL_KV)

    def _shunt(self, name: str, bus: float, watts: float, vars: float) -> None:
        """Write what takes those powers at the rated voltage, with `vars` as a capacitor's."""
        square, ends = self._volts(bus) ** 2, f"{_nodes(bus)} 0 0 0"
        if watts < 0:
            self._assume("A negative resistance or conductance is left out.")
        if watts > 0:
            self._card(f"{name}g", ends, "branch", r=square / watts)
        if vars > 0:
            self._card(name, ends, "capacitors", b=vars / square)
        if vars < 0:
            self._card(name, ends, "branch", l=f"{{{square / -vars:.9g}/omega}}")

    def generators(self) -> None:
        rows = [row for row in self.case.generators if self._in_service(row, "bus")]
        levels, counts = {x["bus"]: x["vg"] for x, _ in rows}, dict[float, int]()
        for x, _ in rows:
            bus = self.buses[number := x["bus"]]
            counts[number] = counts.get(number, 0) + 1
            tag = f"{number:.0f}" + f"_{counts[number]}" * (counts[number] > 1)
            limits = [abs(x[key]) for key in ("pmax", "qmax", "qmin") if abs(x[key]) < _UNLIMITED]
            rating = max(x["base"], *limits, math.hypot(x["pg"], x["qg"]) / 0.9) or self.case.base
            held: dict[str, float | str] = {"p": 1e6 * x["pg"], "v": levels[number]}
            if bus["kind"] == _PQ:
                held = {"p": 1e6 * x["pg"], "q": 1e6 * x["qg"]}
            elif bus["kind"] == _SLACK and counts[number] == 1:
                held = {"slack": "on", "v": levels[number], "phase": bus["va"]}
            size = {"power": 1e6 * float(f"{rating:.3g}"), "voltage": self._volts(number)}
            self._card(f"XG{tag}", _nodes(number), "machine", **size, **held)
            self._card(f"XE{tag}", f"XG{tag}", "avr")
            if held.get("p") != 0:
                self._card(f"XP{tag}", f"XG{tag}", "turbine")

    def loads(self) -> None:
        for number, x in self.buses.items():
            if x["kind"] != _ISOLATED and (x["pd"] or x["qd"]):
                powers = {"p": 1e6 * x["pd"], "q": 1e6 * x["qd"], "voltage": self._volts(number)}
                self._card(f"XL{number:.0f}", _nodes(number), "load", **powers)
            if x["kind"] != _ISOLATED:
                self._shunt(f"XS{number:.0f}", number, 1e6 * x["gs"], 1e6 * x["bs"])

    def branches(self) -> None:
        for k, row in enumerate(self.case.branches, start=1):
            if not self._in_service(row, "start", "end"):
                continue
            x = row.values
            if x["r"] < 0:
                self._assume("A negative resistance or conductance is left out.")
            if not (x["x"] or x["r"] > 0) or x["ratio"] < 0 or x["start"] == x["end"]:
                problem = "a branch needs two buses, an impedance, and no negative ratio."
                raise InputError(problem, row.where)
            self._branch(f"XB{k}", {**x, "r": max(x["r"], 0), "ratio": x["ratio"] or 1})

    def _branch(self, name: str, x: dict[str, float]) -> None:
        power, start, end = 1e6 * self.case.base, _nodes(x["start"]), _nodes(x["end"])
        high, low = self._volts(x["start"]) * x["ratio"], self._volts(x["end"])
        ohms, transforms = low**2 / power, high != low or x["angle"]
        impedance = {"r": x["r"] * ohms, "x": x["x"] * ohms}
        if not transforms and min(x["x"], x["b"]) > 0:
            self._card(name, f"{start} {end}", "pisection", **impedance, b=x["b"] / ohms)
            return
        self._shunt(f"{name}s", x["start"], 0, power * x["b"] / 2 / x["ratio"] ** 2)
        self._shunt(f"{name}e", x["end"], 0, power * x["b"] / 2)
        if transforms and x["x"] > 0 and not x["angle"]:
            size = 10 ** min(0, math.floor(-math.log10(2 * max(x["x"], x["r"]))))  # A usual x.
            rating = {"voltages": f"({_si(high)} {_si(low)})", "frequency": "{hertz}"}
            own: dict[str, float | str] = {
                "power": power * size,
                **rating,
                "x": x["x"] * size,
                "r": x["r"] * size,
                "magnetizing": 1e-7,
            }
            self._card(name, f"{start} 0 {end} 0", "transformer", group="YNyn0", **own)
            return
        if transforms:
            self._assume("A phase shifter is ideal, ahead of its impedance.")
            ends, start = f"{start} {_nodes(f'{name}t')}", _nodes(f"{name}t")
            self._card(f"{name}t", ends, "shifter", ratio=high / low, degrees=x["angle"])
        if x["x"] < 0:
            self._assume("A negative reactance is a series capacitor, which may resonate.")
            after = _nodes(f"{name}c") if x["r"] else end
            self._card(f"{name}c", f"{start} {after}", "capacitors", b=-1 / impedance["x"])
            start, impedance["x"] = after, 0
        if any(impedance.values()):
            self._card(name, f"{start} {end}", "series", **impedance)


def _text(case: Case, title: str) -> tuple[str, list[str]]:
    writer = _Writer(case)
    for heading, write in (
        ("Generators, each with its exciter and governor", writer.generators),
        ("Loads and shunts", writer.loads),
        ("Branches, numbered as in the case; in ohms and siemens", writer.branches),
    ):
        writer.cards += ["", f"* {heading}"]
        write()
    parts = [f"\n{text}\n.ends" for name, text in _PARTS.items() if name in writer.used]
    head = [
        title,
        "* Bus 7 has the nodes 7a, 7b and 7c. The case does not give what is assumed here:",
    ]
    head += [f"* - {line}" for line in writer.assumed]
    head += ["", ".param hertz=60 omega={2*pi*hertz}", _MODELS]
    lines = [*head, *writer.cards, *parts, "", ".tran 50u 100m", ".end", ""]
    return "\n".join(lines), list(writer.assumed)


def convert_matpower(source: StrPath, target: StrPath) -> list[str]:
    """Write a MATPOWER case as a three-phase netlist, and return what had to be assumed."""
    with protecting_inputs():
        case = read_case(Path(source))
        name = "".join(c if c.isalnum() else "_" for c in Path(source).stem)
        text, assumed = _text(case, f"MATPOWER case {name}: {len(case.buses)} buses")
        check_output(target)
        with atomic_output(target) as file:
            file.write(text.encode())
    return assumed
