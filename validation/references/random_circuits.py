"""Seeded random netlists that use every linear element, for both emtsim and ngspice."""

import numpy as np

STEP, STOP = 2e-8, 1e-3


class _Writer:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.lines: list[str] = []

    def value(self, typical: float) -> str:
        return f"{typical * 3 ** self.random.uniform(-1, 1):.4g}"

    def instant(self, low: int, high: int) -> str:
        return f"{self.random.integers(low, high)}u"

    def pair(self, nodes: list[str]) -> str:
        return " ".join(self.random.choice(nodes, 2, replace=False))

    def add(self, letter: str, rest: str) -> str:
        name = f"{letter}{len(self.lines)}"
        self.lines.append(f"{name} {rest}")
        return name

    def inner(self) -> str:
        return f"m{len(self.lines)}"

    def in_series(self, nodes: list[str], letter: str, rest: str) -> str:
        """Put an element, either way round, and a resistor in series between two of the nodes."""
        (a, b), middle = self.pair(nodes).split(), self.inner()
        self.add("r", f"{self.pair([a, middle])} {self.value(30)}")
        return self.add(letter, f"{self.pair([middle, b])} {rest}")

    def mesh(self, label: str, ic: bool) -> tuple[list[str], list[str]]:
        """Write a passive network. Return its nodes and its inductors."""
        nodes = ["0", *(f"{label}{k}" for k in range(5))]
        for k, node in enumerate(nodes[1:], start=1):
            self.add("r", f"{node} {self.random.choice(nodes[:k])} {self.value(200)}")
            volts = f" ic={self.random.uniform(-1, 1):.3f}" if ic else ""
            self.add("c", f"{node} 0 {self.value(3e-7)}{volts}")
        amps = [f" ic={self.random.uniform(-0.01, 0.01):.4f}" if ic else "" for _ in range(3)]
        inductors = [self.in_series(nodes, "l", self.value(3e-3) + given) for given in amps]
        self.in_series(nodes, "c", self.value(1e-6))
        self.add("x", f"{self.pair(nodes)} cell r={self.value(100)}")
        return nodes, inductors

    def waveforms(self, size: float) -> list[str]:
        def level() -> str:
            return f"{size * self.random.uniform(-1, 1):.3g}"

        edges = f"{self.instant(5, 30)} {self.instant(5, 30)}"
        delay, phase = self.instant(1, 200), self.random.integers(0, 360)
        points = " ".join(f"{self.instant(200 * k + 1, 200 * k + 150)} {level()}" for k in range(4))
        return [
            f"dc {level()}",
            f"sin({level()} {level()} {self.value(3e3)} {delay} {self.value(500)} {phase})",
            f"pulse({level()} {level()} {self.instant(1, 200)} {edges} 100u 330u)",
            f"pwl(0 {level()} {points})",
            f"exp({level()} {level()} {self.instant(1, 200)} 40u {self.instant(400, 600)} 70u)",
        ]


def netlist(seed: int, analysis: str) -> str:
    """Return a netlist with a `tran` or an `ac` analysis.

    Sources drive one network, and controlled sources drive a second from it, so it is stable.
    The seed also chooses the start: the operating point, the same with `.ic`, or `uic`.
    """
    writer, start = _Writer(seed), ("dc", "ic", "uic")[seed % 3]
    first, windings = writer.mesh("a", ic=start == "uic")
    second, others = writer.mesh("b", ic=start == "uic")
    writer.add("k", f"{windings[0]} {windings[1]} {writer.random.uniform(-0.95, 0.95):.3f}")
    writer.add("k", f"{others[0]} {others[2]} {writer.random.uniform(-0.95, 0.95):.3f}")
    sources = []
    for volts, amps in zip(writer.waveforms(5), writer.waveforms(0.05), strict=True):
        phase = writer.random.integers(0, 360)
        sources.append(writer.in_series(first, "v", f"{volts} ac {writer.value(1)} {phase}"))
        writer.add("i", f"{writer.pair(first)} {amps} ac {writer.value(0.01)}")
    writer.in_series(second, "e", f"{writer.pair(first)} {writer.value(1)}")
    writer.in_series(second, "h", f"{sources[1]} {writer.value(30)}")
    writer.add("g", f"{writer.pair(second)} {writer.pair(first)} {writer.value(0.01)}")
    writer.add("f", f"{writer.pair(second)} {sources[2]} {{gain}}")
    signals = [f"v({node})" for node in first[1:] + second[1:]]
    signals += [f"i({name})" for name in (*sources, *windings, *others)]
    command = f".tran {STEP} {STOP}{' uic' * (start == 'uic')}"
    return "\n".join(
        [
            f"random circuit {seed}",
            f".param tau={writer.value(5e-5)} gain={{sqrt(tau/50u) / 2}}",
            ".subckt cell p q r=1",
            "r1 p m {r}",
            "c1 m q {tau/r}",
            "r2 m q {10*r}",
            ".ends",
            *writer.lines,
            *([".ic v(a1)=0.7 v(b3)=-0.4"] if start == "ic" and analysis == "tran" else []),
            command if analysis == "tran" else ".ac dec 10 1 10meg",
            f".save {' '.join(signals)}",
            ".end\n",
        ]
    )
