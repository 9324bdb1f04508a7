"""CITIfile, as network analysers and Keysight's simulators write it. Each package is a table."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from emtsim.formats.tables.cells import to_float
from emtsim.formats.tables.table import TextTable
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location

_FORMS = {"ri": ("re", "im"), "magangle": ("mag", "deg"), "dbangle": ("db", "deg")}
_LISTS = ("var_list_begin", "seg_list_begin", "begin")
_MOST_POINTS = 10_000_000


def is_citifile(text: str) -> bool:
    return re.match(r"(?i)(?:\s*[#!].*\n)*\s*citifile\b", text[:10_000]) is not None


@dataclass
class _Package:
    where: Location
    variables: list[tuple[str, int]] = field(default_factory=list)
    arrays: list[tuple[str, str]] = field(default_factory=list)
    lists: list[RealArray] = field(default_factory=list)
    data: list[RealArray] = field(default_factory=list)

    def table(self) -> TextTable:
        swept = [k for k, (name, count) in enumerate(self.variables) if count > 1 or "freq" in name]
        if len(swept) != 1 or "freq" not in self.variables[swept[0]][0]:
            names = ", ".join(self.variables[k][0] for k in swept) or "nothing"
            raise InputError(f"it sweeps {names}. Export it over frequency alone.", self.where)
        if len(self.lists) <= swept[0]:
            raise InputError("it does not list its frequencies. Export it with them.", self.where)
        hertz = self.lists[swept[0]]
        lengths = {self.variables[swept[0]][1], len(hertz), *map(len, self.data)}
        if len(self.data) != len(self.arrays) or len(lengths) > 1:
            raise InputError("its lists are not those that it declares. Is it cut off?", self.where)
        header, columns = ["frequency"], [hertz]
        for (name, form), values in zip(self.arrays, self.data, strict=True):
            if port := re.fullmatch(r"portz\[(\d+)\]", name):
                if values[:, 1].any():
                    raise InputError("a reference is complex. Export it at 50 Ω.", self.where)
                ohms = 10 ** (values[:, 0] / 20) if form == "dbangle" else values[:, 0]
                header, columns = [*header, f"z0_{port[1]}"], [*columns, ohms]
            else:
                header += [f"{name} {part}" for part in _FORMS[form]]
                columns += [*values.T]
        return TextTable(header, np.column_stack(columns), self.where)


def _numbers(words: list[str], count: int, where: Location) -> list[float]:
    values = [value for word in words if (value := to_float(word)) is not None]
    if len(values) != count or len(words) != count:
        raise InputError(f"this line must hold {count} finite numbers. Correct it.", where)
    return values


def _row(section: str, words: list[str], where: Location) -> list[list[float]]:
    if section != "seg_list_begin":
        return [_numbers(words, 2 if section == "begin" else 1, where)]
    first, last, count = _numbers(words[1:], 3, where)
    if not 1 <= count <= _MOST_POINTS:
        raise InputError(f"a segment has from 1 to {_MOST_POINTS} points.", where)
    return [[x] for x in np.linspace(first, last, int(count)).tolist()]


def read_citifile(text: str, path: Path) -> list[TextTable]:
    packages, section, rows = list[_Package](), "", list[list[float]]()
    for number, line in enumerate(text.lower().split("\n"), start=1):
        words, where = re.sub(r",(?![^\[]*\])", " ", line).split(), Location(path, number)
        if not words or words[0][0] in "#!":
            continue
        if section and words[0].endswith("end"):
            values = np.reshape(rows, (-1, 2) if section == "begin" else -1)
            (packages[-1].data if section == "begin" else packages[-1].lists).append(values)
            section, rows = "", []
        elif section:
            rows += _row(section, words, where)
        elif words[0] == "citifile":
            packages.append(_Package(where))
        elif words[0] in _LISTS:
            section = words[0]
        elif words[0] == "var":
            packages[-1].variables.append((words[:2][-1], int(_numbers(words[-1:], 1, where)[0])))
        elif words[0] == "data":
            if len(words) < 3 or words[-1] not in _FORMS:
                raise InputError("write it as DATA name RI, MAGANGLE or DBANGLE.", where)
            packages[-1].arrays.append(("".join(words[1:-1]), words[-1]))
    return [package.table() for package in packages]
