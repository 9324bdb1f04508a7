"""A complex value from the columns that hold its parts, each reading checked against the others."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from emtsim.formats.tables.axes import log_base
from emtsim.formats.tables.cells import from_pairs, scaled
from emtsim.formats.tables.headings import OF_A_METER, Heading
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray
from emtsim.support.errors import InputError, listing

_AGREE, _ALIKE = 0.03, 2e-3
"""How far redundant columns may differ in the median; and two readings that need no choice."""


class Column(NamedTuple):
    name: str
    heading: Heading
    raw: RealArray

    @property
    def values(self) -> RealArray:
        exponent = 0 if self.heading.part in ("db", "angle") else self.heading.exponent
        base = self.heading.part == "magnitude" and log_base(self.name, self.raw)
        if base and not re.search(r"(?i)(log|lg|ln)(10)? ?[(|]", self.name):
            raise InputError(
                f"'{self.name}' may be in decibels or a logarithm. Add (dB) to its heading, or "
                "write it like log(mag), or name the columns with --columns or columns=."
            )
        return self.heading.sign * scaled(base**self.raw if base else self.raw, exponent)


Parts = dict[tuple[str | None, str], Column]
"""The columns of one quantity, by their kind and part. A one-port's Z and Y are one quantity."""


class Reading(NamedTuple):
    kind: str | None
    values: ComplexArray
    columns: tuple[Column, ...]
    words: str
    doubt: str = ""
    """What the headings leave open. Such readings come with their rivals."""

    @property
    def names(self) -> str:
        return " and ".join(f"'{column.name}'" for column in self.columns)

    @property
    def level(self) -> bool:
        return self.columns[0].heading.level

    def as_kind(self, kind: str | None) -> ComplexArray:
        return np.asarray(1 / self.values if {kind, self.kind} == {"y", "z"} else self.values)


def _polar(kind: str | None, size: Column, angle: Column) -> Iterator[Reading]:
    form, radians = "db" if size.heading.part == "db" else "ma", angle.heading.radians
    if form == "ma" and not size.heading.level and (size.values < 0).any():
        raise InputError(f"the magnitude '{size.name}' is negative. If it is in dB, say so.")
    unsaid = bool(radians is None and 0 < np.abs(angle.raw).max() <= 2 * np.pi)
    doubt = f"'{angle.name}' may be in degrees or radians. Add (deg) or (rad) to its heading."
    for in_radians in (False, True) if unsaid else (bool(radians),):
        values = from_pairs(
            size.values, np.degrees(angle.values) if in_radians else angle.values, form
        )
        values = values * 10.0 ** (size.heading.exponent * (form == "db"))
        unit = "radians" if in_radians else "degrees"
        scale = (
            " in dB" if form == "db" else " as a logarithm" * bool(log_base(size.name, size.raw))
        )
        words = f"magnitude{scale} and angle in {unit}"
        yield Reading(kind, values, (size, angle), words, doubt * unsaid)


def _circuits(store: Column, kind: str | None, loss: Column) -> str:
    """Say whether two columns can be of the series circuit, `s`, or the parallel one, `p`."""
    name, part = str(store.heading.part), loss.heading.part
    modes = {("z", "re"): "s", ("y", "re"): "p", ("z", "rp"): "p"}.get((str(kind), str(part)), "")
    if part in ("d", "q") or (name == "c" and re.match(r"(?i)r\b|resistance", loss.name)):
        modes = "sp"
    return "".join(mode for mode in modes if name[1:] in ("", mode))


def _impedance(store: Column, loss: Column, omega: RealArray, *, series: bool) -> ComplexArray:
    """Z = R + jX in series, or 1/Z = G + 1/(jX) in parallel."""
    reactances = {"l": omega * store.values, "c": -1 / (omega * store.values)}
    x, part = reactances.get(str(store.heading.part)[0], store.values), loss.heading.part
    if part in ("d", "q"):
        ratio = loss.values if part == "d" else 1 / loss.values
        ratio = np.where(store.values < 0, np.abs(ratio), ratio)  # Beyond a resonance.
        own = ratio * np.abs(x) if series else ratio / np.abs(x)
    else:
        own = loss.values if series or loss.heading.kind == "y" else 1 / loss.values
    return np.asarray(own + 1j * x if series else 1 / (own - 1j / x))


def _of_a_meter(parts: Parts, omega: RealArray) -> Iterator[Reading]:
    stores = [x for (_, name), x in parts.items() if name in OF_A_METER and name[0] in "lcx"]
    for store, ((kind, _), loss) in product(stores, parts.items()):
        modes, letter = _circuits(store, kind, loss), str(store.heading.part).upper()
        doubt = f"'{store.name}' may be in series or in parallel. Write {letter}s or {letter}p."
        for mode in modes:
            values = _impedance(store, loss, omega, series=mode == "s")
            words = f"a {'series' if mode == 's' else 'parallel'} circuit"
            yield Reading("z", values, (store, loss), words, doubt * (len(modes) > 1))


def readings(parts: Parts, hertz: RealArray) -> list[Reading]:
    """Return every way to get the value from two columns, the most exact first."""
    found, kinds = list[Reading](), list(dict.fromkeys(kind for kind, _ in parts))
    for kind in kinds:
        if (real := parts.get((kind, "re"))) and (imaginary := parts.get((kind, "im"))):
            values = from_pairs(real.values, imaginary.values, "ri")
            found.append(Reading(kind, values, (real, imaginary), "real and imaginary part"))
    for kind in kinds:
        sizes = [size for part in ("magnitude", "db") if (size := parts.get((kind, part)))]
        if angle := parts.get((kind, "angle")):
            for size in [size for size in sizes if not size.heading.drive] or sizes:
                found += _polar(kind, size, angle)
    with np.errstate(all="ignore"):
        return [*found, *_of_a_meter(parts, 2 * np.pi * hertz)]


def _gap(values: AnyArray, reference: AnyArray) -> RealArray:
    gaps = np.abs(values - reference) / (np.abs(reference) + 1e-300)
    return np.asarray(np.nan_to_num(gaps, nan=np.inf))


def _agree(values: AnyArray, reference: AnyArray) -> bool:
    return bool(np.median(_gap(values, reference)) <= _AGREE)


def _lone(parts: Parts, found: list[Reading], first: Reading) -> Iterator[tuple[Column, bool]]:
    """Yield each magnitude and angle that is in no reading, and whether it bears the first out."""
    paired = {id(column) for reading in found for column in reading.columns}
    for (kind, part), column in parts.items():
        if id(column) in paired or column.heading.drive:
            continue
        value = first.as_kind(kind)
        if part == "angle":
            units = (
                [1, np.pi / 180]
                if column.heading.radians is None
                else [1 if column.heading.radians else np.pi / 180]
            )
            yield (
                column,
                any(_agree(abs(value) * np.exp(1j * column.values * x), value) for x in units),
            )
        elif part in ("magnitude", "db"):
            size = (
                column.values
                if part == "magnitude"
                else 10 ** (column.values / 20 + column.heading.exponent)
            )
            yield column, _agree(size, np.abs(value))


def _contradiction(first: Reading, names: str, conjugate: bool) -> InputError:
    why = " The sign of one imaginary part or angle is reversed." * conjugate
    return InputError(
        f"{first.names} contradict {names}.{why} Name the columns that are right with --columns "
        "or columns=, and write - for the others."
    )


def agreed(parts: Parts, found: list[Reading]) -> tuple[Reading, list[str]]:
    """Return the reading to take, and the further columns that bear it out."""
    ratios = [reading for reading in found if not reading.level]
    if not ratios:
        raise no_ratio(found[0].columns[0])
    found = ratios
    with np.errstate(all="ignore"):
        first = next((reading for reading in found if not reading.doubt), None) or _decided(
            parts, found
        )
        checked = []
        for other in found:
            rivals = [x.as_kind(first.kind) for x in found if x.names == other.names]
            if not any(_agree(values, first.values) for values in rivals):
                flipped = any(_agree(values.conj(), first.values) for values in rivals)
                raise _contradiction(first, other.names, flipped)
            checked += [column.name for column in other.columns]
        for column, agrees in _lone(parts, found, first):
            if not agrees:
                raise _contradiction(first, f"'{column.name}'", False)
            checked.append(column.name)
    own = {column.name for column in first.columns}
    return first, [name for name in dict.fromkeys(checked) if name not in own]


def _decided(parts: Parts, found: list[Reading]) -> Reading:
    """Choose among doubtful readings, if a lone column tells, or if they hardly differ."""
    rivals = [x for x in found if x.names == found[0].names]
    of_a_meter = rivals[0].columns[0].heading.part in OF_A_METER
    if of_a_meter and _gap(rivals[1].values, rivals[0].values).max() < _ALIKE:
        return rivals[0]
    possible = [x for x in rivals if all(agrees for _, agrees in _lone(parts, found, x))]
    if len(possible) != 1:
        raise InputError(rivals[0].doubt)
    return possible[0]


def no_ratio(level: Column) -> InputError:
    return InputError(
        f"'{level.name}' is a level, and a level is no ratio of output to input. Subtract the "
        "input's level from it, in the same unit, and head the result Gain (dB). If the input's "
        "level was 0 in that unit, just rename the columns with --columns or columns=, as in "
        '"f,gain (dB),phase (deg)".'
    )


def lacking(parts: Parts) -> InputError:
    names, have = listing(f"'{x.name}'" for x in parts.values()), {part for _, part in parts}
    missing = "there is no phase" if have <= {"magnitude", "db"} else "that is only half"
    return InputError(
        f"the data is {names}, and {missing}. It needs a real and an imaginary part, a magnitude "
        "and an angle, or an L or a C with R, D or Q. Export both."
    )
