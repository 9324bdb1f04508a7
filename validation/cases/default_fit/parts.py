"""Seeded passive parts, each a netlist with its ports and the band that it would be swept over."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Random = np.random.Generator


@dataclass(frozen=True)
class Part:
    cards: list[str]
    ports: list[str]
    band: tuple[float, float]


def between(random: Random, low: float, high: float) -> float:
    """Return a number that is uniform in its logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _skin(name: str, a: str, b: str, ohms: float, corner: float, steps: int) -> list[str]:
    """A resistance that grows about as √f from `corner` hertz, for `steps` decades."""
    nodes = [*(f"{name}_{k}" for k in range(steps)), b]
    cards = [f"r{name} {a} {nodes[0]} {ohms}"]
    for k in range(steps):
        resistance, ends = ohms * 10 ** (k / 2), f"{nodes[k]} {nodes[k + 1]}"
        henries = resistance / (2 * np.pi * corner * 10**k)
        cards += [f"r{name}_{k} {ends} {resistance}", f"l{name}_{k} {ends} {henries}"]
    return cards


def _dielectric(name: str, a: str, b: str, farads: float, loss: float, at: np.ndarray) -> list[str]:
    """A capacitance with a loss angle of about `loss`, from relaxations `at` these frequencies."""
    cards, share = [f"c{name} {a} {b} {farads}"], 1.5 * loss * farads
    for k, hertz in enumerate(at):
        cards += [
            f"rd{name}_{k} {a} d{name}_{k} {1 / (2 * np.pi * hertz * share)}",
            f"cd{name}_{k} d{name}_{k} {b} {share}",
        ]
    return cards


def capacitor(random: Random) -> Part:
    farads, henries = between(random, 1e-9, 1e-3), between(random, 3e-10, 3e-8)
    resonance = 1 / (2 * np.pi * np.sqrt(farads * henries))
    band = resonance / between(random, 1e3, 1e7), resonance * between(random, 30, 1e3)
    esr = np.sqrt(henries / farads) * between(random, 0.02, 3)
    ports = [["p1"], ["p1", "p2"]][random.integers(2)]
    relaxations = np.geomspace(band[0] / 10, resonance / 10, 9)
    return Part(
        [
            *_skin("s", "p1", "m", esr, resonance, 3),
            f"l1 m n {henries}",
            *_dielectric(
                "1", "n", [*ports, "0"][1], farads, between(random, 1e-3, 0.05), relaxations
            ),
            *(f"cp{port} {port} 0 {between(random, 1e-13, 1e-12)}" for port in ports[1:] and ports),
        ],
        ports,
        band,
    )


def choke(random: Random) -> Part:
    henries, farads = between(random, 1e-5, 0.1), between(random, 2e-12, 1e-10)
    resonance = 1 / (2 * np.pi * np.sqrt(farads * henries))
    level = np.sqrt(henries / farads)
    cards = _skin("w", "p1", "n0", level * between(random, 1e-6, 1e-4), resonance / 100, 4)
    for k, share in enumerate(random.dirichlet([4, 2, 1])):
        ends = f"n{k} {f'n{k + 1}' if k < 2 else 0}"
        cards += [
            f"l{k} {ends} {share * henries}",
            f"r{k} {ends} {level * between(random, 0.5, 30)}",
        ]
        cards += [f"c{k} {ends} {farads * between(random, 0.3, 3)}"]
    band = resonance / between(random, 1e2, 1e7), resonance * between(random, 10, 1e3)
    return Part(cards, ["p1"], band)


def winding(random: Random) -> Part:
    """A transformer: discs with their own leakage and capacitances, on a core with a secondary."""
    discs, ratio = int(random.integers(2, 9)), between(random, 0.02, 0.5)
    leakage, core = between(random, 2e-3, 0.1), between(random, 5, 500)
    nodes = ["p1", *(f"h{k}" for k in range(1, discs)), "0"]
    cards = [f"lm core 0 {core}", f"rm core 0 {between(random, 3e4, 1e6)}"]
    for k in range(discs):
        a, b = nodes[k : k + 2]
        cards += [
            f"lh{k} {a} x{k} {leakage / discs}",
            f"rp{k} {a} x{k} {between(random, 5e3, 5e4)}",
            f"rh{k} x{k} y{k} {leakage * between(random, 10, 50) / discs}",
            f"e{k} y{k} {b} core 0 {1 / discs}",
            f"f{k} 0 core e{k} {1 / discs}",
            f"cs{k} {a} {b} {between(random, 5e-11, 5e-10)}",
            f"cg{k} {a} 0 {between(random, 5e-11, 3e-10)}",
            *(f"k{k}_{j} lh{k} lh{j} {0.5 ** (k - j)}" for j in range(k)),
        ]
    small = leakage * ratio**2 / 5
    cards += [f"ll p2 lx {small}", f"rlp p2 lx {small * 1e7}", f"rl lx ly {small * 200}"]
    cards += [f"el ly 0 core 0 {ratio}", f"fl 0 core el {ratio}"]
    cards += [
        f"cl p2 0 {between(random, 5e-10, 5e-9)}",
        f"chl p1 p2 {between(random, 1e-10, 1e-9)}",
    ]
    return Part(cards, ["p1", "p2"], (between(random, 0.1, 20), between(random, 1e6, 2e7)))


def motor(random: Random) -> Part:
    """Three stator windings in a floating star, each of two coils, over the grounded frame."""
    henries, farads = between(random, 1e-3, 3e-2), between(random, 1e-10, 3e-9)
    level, cards = np.sqrt(henries / farads), []
    for phase in "123":
        nodes = [f"p{phase}", f"m{phase}", "star"]
        for k in range(2):
            name, (a, b) = f"{phase}{k}", nodes[k : k + 2]
            cards += [
                *_skin(f"w{name}", a, f"w{name}", henries * 100, 3e3, 2),
                f"l{name} w{name} {b} {henries * random.uniform(0.45, 0.55)}",
                f"re{name} {a} {b} {level * between(random, 0.5, 3)}",
                f"ct{name} {a} {b} {farads * between(random, 0.02, 0.2)}",
                f"rg{name} {a} g{name} {between(random, 3, 30)}",
                *_dielectric(name, f"g{name}", "0", farads, 0.02, np.geomspace(10, 1e6, 6)),
            ]
    return Part(cards, ["p1", "p2", "p3"], (between(random, 1, 100), between(random, 3e6, 3e7)))


def cable(random: Random) -> Part:
    """Forty sections, swept over the first few of their resonances."""
    metres, sections = between(random, 2, 3000), 40
    delay, ohms = metres / 1.8e8, between(random, 20, 100)
    top, copper = between(random, 1, 5) / delay, between(random, 3e-4, 2e-2) * metres
    nodes, cards = ["p1", *(f"n{k}" for k in range(1, sections)), "p2"], []
    loss = between(random, 5e-4, 0.03)
    for k, node in enumerate(nodes):
        farads = delay / ohms / sections / (2 if node[0] == "p" else 1)
        cards += _dielectric(str(k), node, "0", farads, loss, top * np.geomspace(1e-4, 1, 5))
        if k < sections:
            cards += _skin(f"s{k}", node, f"m{k}", copper / sections, top / 1e3, 3)
            cards += [f"l{k} m{k} {nodes[k + 1]} {delay * ohms / sections}"]
    return Part(cards, ["p1", "p2"], (top / between(random, 1e3, 1e8), top))


def grid(random: Random) -> Part:
    """A meshed network with a source, loads and banks, seen from up to three of its buses."""
    count, ports = int(random.integers(5, 13)), int(random.integers(1, 4))
    buses = [f"p{k + 1}" if k < ports else f"b{k}" for k in range(count)]
    links = [(k, int(random.integers(k))) for k in range(1, count)]
    links += [tuple(random.choice(count, 2, replace=False)) for _ in range(count // 3)]
    cards = [
        f"rs {buses[-1]} s {between(random, 0.02, 0.5)}",
        f"ls s 0 {between(random, 2e-3, 2e-2)}",
    ]
    for k, (a, b) in enumerate(links):
        henries = between(random, 2e-3, 0.1)
        cards += _skin(f"e{k}", buses[a], f"m{k}", henries * between(random, 10, 100), 100, 2)
        cards += [f"l{k} m{k} {buses[b]} {henries}"]
    for k, bus in enumerate(buses):
        cards += [f"c{k} {bus} 0 {between(random, 5e-8, 1e-5)}"]
        if random.random() < 0.4:
            cards += [f"rl{k} {bus} q{k} {between(random, 200, 5e3)}", f"lq{k} q{k} 0 0.3"]
    return Part(cards, buses[:ports], (between(random, 0.01, 2), between(random, 3e3, 1e5)))


FAMILIES: dict[str, Callable[[Random], Part]] = {
    family.__name__: family for family in (winding, capacitor, choke, motor, cable, grid)
}
