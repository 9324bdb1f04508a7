"""Which columns of a sweep belong together, and which of those groups are the response."""

from dataclasses import dataclass, field

import numpy as np

from emtsim.formats.responses.readings import (
    Column,
    Parts,
    Reading,
    agreed,
    lacking,
    no_ratio,
    readings,
)
from emtsim.formats.tables.headings import Heading, read_heading
from emtsim.formats.tables.table import TextTable
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note

Element = tuple[int, int] | str | None

EXAMPLE = "frequency,re(y11),im(y11)"
NAME_THEM = "--columns, or columns= in a netlist or in Python"
GIVE_THE_KIND = (
    "the header does not say whether this is Y, Z, S or a transfer function. Give the kind: "
    "--kind on the command line, or kind= in a netlist or in Python."
)


@dataclass(eq=False)
class _Group:
    """The columns of one element. `kind` is the last that was named."""

    kind: str | None
    element: Element
    label: str
    parts: Parts = field(default_factory=dict)
    found: list[Reading] = field(default_factory=list)

    @property
    def channel(self) -> bool:
        return self.label.startswith("channel ")

    def holds(self, heading: Heading) -> bool:
        one_port = self.element is None and {self.kind, heading.kind} == {"y", "z"}
        alike = (self.element, self.label) == (heading.element, heading.label)
        return alike and (one_port or self.kind == heading.kind)

    def add(self, column: Column) -> None:
        self.kind = column.heading.kind or self.kind
        key = self.kind, str(column.heading.part)
        first = self.parts.setdefault(key, column)
        if first.heading.drive and not column.heading.drive:
            self.parts[key] = column
        elif not column.heading.drive and not np.allclose(first.values, column.values, 1e-3, 0):
            raise InputError(
                f"'{column.name}' repeats an earlier column's role, that of '{first.name}'. "
                "Name each one's element, as in "
                f"{EXAMPLE}, or choose among them with {NAME_THEM}."
            )


def _grouped(columns: list[Column], hertz: RealArray) -> list[_Group]:
    """A column that names nothing belongs to the one before it, or else to the next."""
    groups, last = list[_Group](), None
    known: dict[tuple[Element, str], list[_Group]] = {}
    for column in columns:
        heading = column.heading
        alike = known.setdefault((heading.element, heading.label), [])
        if heading.kind or heading.label or last is None:
            last = next((group for group in alike if group.holds(heading)), None)
        if last is None:
            groups.append(last := _Group(heading.kind, heading.element, heading.label))
            alike.append(last)
        last.add(column)
    joined: list[_Group] = []
    for group in groups:
        group.found = readings(group.parts, hertz)
        if joined and not group.found and (both := _joined(joined[-1], group, hertz)):
            joined[-1] = both
        else:
            joined.append(group)
    return joined


def _joined(first: _Group, second: _Group, hertz: RealArray) -> _Group | None:
    """Join neighbours that each lack the other's half, and differ only in idle words."""
    kinds = {first.kind, second.kind} - {None}
    elements = {first.element, second.element} - {None}
    if (first.found and first.kind) or len(kinds) > 1 or len(elements) > 1:
        return None
    if (first.channel and second.channel) or (first.found and second.label):
        return None
    if {part for _, part in first.parts} & {part for _, part in second.parts}:
        return None
    label = max(first.label, second.label, key=lambda text: (text.startswith("channel "), text))
    both = _Group(next(iter(kinds), None), next(iter(elements), None), label)
    for column in (*first.parts.values(), *second.parts.values()):
        both.add(column)
    both.found = readings(both.parts, hertz)
    return both if both.found else None


def _response(groups: list[_Group], kind: str | None) -> list[_Group]:
    """Leave out what is plainly beside the point: other quantities, and qualified copies."""
    whole = [group for group in groups if group.found]
    whole = [group for group in whole if group.kind] or whole
    whole = [group for group in whole if group.found[0].kind == kind] or whole
    whole = [group for group in whole if not group.label] or whole
    if "0" not in (group.element for group in whole):
        whole = [group for group in whole if group.element is None or len(whole) < 2] or whole
    halves = [g for g in groups if not g.found and g.element and (not whole or whole[0].element)]
    if not whole or (halves := [g for g in halves if not whole or g.kind == whole[0].kind]):
        raise lacking((halves or [g for g in groups if g.kind] or groups)[0].parts)
    return whole


def elements_of(
    table: TextTable, skipped: set[int], hertz: RealArray, kind: str | None
) -> tuple[str | None, dict[Element, ComplexArray]]:
    """Return the kind that the headings name, and each element's values. Say what was taken."""
    others = [k for k in range(len(table.header)) if k not in skipped]
    columns = [Column(x := table.header[k], read_heading(x), table.values[:, k]) for k in others]
    groups = _grouped([column for column in columns if column.heading.part], hertz)
    levels = [column for column in columns if column.heading.level]
    if levels and all(x.heading.level or x.heading.part in (None, "angle") for x in columns):
        raise no_ratio(levels[0])
    if not groups:
        raise InputError(
            f"the headings do not say what the columns hold. Write them like {EXAMPLE}, or give "
            f"them with {NAME_THEM}."
        )
    chosen = _response(groups, kind)
    taken = [agreed(group.parts, group.found) for group in chosen]
    kinds, keys = {reading.kind for reading, _ in taken}, [group.element for group in chosen]
    if all(group.channel for group in chosen) and kinds <= {None, "h"} and kind in (None, "h"):
        kinds, keys = {"h"}, [(k + 1, 1) for k in range(len(chosen))]
    if len(kinds) > 1:
        raise InputError("the headings mix several kinds of parameter. Choose one with the kind.")
    if len(set(keys)) < len(keys):
        raise InputError(
            f"the table holds several responses: {'; '.join(x.names for x, _ in taken[:4])}. "
            f"Choose one with {NAME_THEM}, and write - for the others."
        )
    _tell(table, columns, taken)
    return kinds.pop(), {key: reading.values for key, (reading, _) in zip(keys, taken, strict=True)}


def _tell(table: TextTable, columns: list[Column], taken: list[tuple[Reading, list[str]]]) -> None:
    first, more = taken[0][0], len(taken) - 1
    turned = [f"'{x.name}'" for x in first.columns if x.heading.sign < 0]
    text = f"{first.names} are read as {first.words}"
    text += f", with the sign of {listing(turned)} reversed" * bool(turned)
    text += f", and likewise {listing((x.names for x, _ in taken[1:]), 2)}" * bool(more)
    if checked := [name for _, names in taken for name in names]:
        text += f". They agree with {listing(checked)}"
    used = {*checked, *(column.name for reading, _ in taken for column in reading.columns)}
    if unused := [column.name for column in columns if column.name and column.name not in used]:
        text += f". These columns are not used: {listing(unused)}"
    note(f"over '{table.header[table.axis_at]}', {text}.", table.where)
