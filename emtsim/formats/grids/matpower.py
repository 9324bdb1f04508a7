"""A MATPOWER case file, read as data. Statements that would compute anything are refused."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from emtsim.support.errors import InputError, Location
from emtsim.support.text import read_text

_COLUMNS = {
    "bus": "bus kind pd qd gs bs area vm va kv",
    "gen": "bus pg qg qmax qmin vg base status pmax",
    "branch": "start end r x b rate_a rate_b rate_c ratio angle status",
}
_LIMITS = ("qmax", "qmin", "pmax", "rate_a", "rate_b", "rate_c")
_HIDDEN = re.compile(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}|'[^'\n]*'|[%#][^\n]*|\.\.\.[^\n]*\n")
_FIELD = re.compile(
    r"(?m)(?:^|(?<=[;,]))[ \t]*(?:\w+\.)?(baseMVA|bus|gen|branch|dcline)\b\s*(\(|=)"
)
_NUMBER = re.compile(r"(?i)[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)")
_IN_OHMS = "branch(:,[BR_RBR_X])=mpc.branch(:,[BR_RBR_X])/(Vbase^2/Sbase)"
_BASES = "Vbase=mpc.bus(1,BASE_KV)*1e3;Sbase=mpc.baseMVA*1e6;"
_IN_KILOWATTS = "bus(:,[PD,QD])=mpc.bus(:,[PD,QD])/1e3"
"""The statements with which MATPOWER's distribution cases end. They are taken as words."""
_SAVE = "Load it in MATPOWER, and write it out with savecase."


class Row(NamedTuple):
    values: dict[str, float]
    where: Location


class Case(NamedTuple):
    base: float
    """In MVA."""
    buses: list[Row]
    generators: list[Row]
    branches: list[Row]
    has_dc_lines: bool


def _number(word: str, where: Location) -> float:
    if not _NUMBER.fullmatch(word):
        raise InputError(f"'{word[:30]}' is not a number. Nothing is computed here. {_SAVE}", where)
    return float(word)


def _rows(name: str, body: str, path: Path, first: int) -> Iterator[Row]:
    keys, line, width = _COLUMNS[name].split(), first, None
    for text in re.findall(r"[^;\n]*[;\n]?", body):
        where, line = Location(path, line), line + text.count("\n") + text.count("\v")
        if not (words := text.replace(",", " ").replace(";", " ").split()):
            continue
        if len(words) < len(keys) or len(words) != (width := width or len(words)):
            wanted = max(len(keys), width or 0)
            raise InputError(f"this row of {name} has {len(words)} values. Give {wanted}.", where)
        values = {key: _number(word, where) for key, word in zip(keys, words, strict=False)}
        for key in (k for k, x in values.items() if k not in _LIMITS and not abs(x) < 1e12):
            raise InputError(f"{key} is {values[key]:g}. Give a value of an ordinary size.", where)
        yield Row(values, where)


def _blank(found: re.Match[str]) -> str:
    """Keep the count of lines. A continued line ends in a vertical tab."""
    return " \v" if found[0].startswith("...") else "\n" * found[0].count("\n")


def _divide(rows: list[Row], keys: tuple[str, str], unit: float) -> None:
    for row in rows:
        row.values.update({key: row.values[key] / unit for key in keys})


def read_case(path: Path) -> Case:
    text, tables, base = _HIDDEN.sub(_blank, read_text(path)), dict[str, list[Row]](), math.nan
    for found in _FIELD.finditer(text):
        name, rest = found[1], text[found.end() :]
        line = 1 + text.count("\n", 0, found.end()) + text.count("\v", 0, found.end())
        where, table = Location(path, line), re.match(r"(\s*)\[([^\[\]]*)\][ \t]*(?:[;\n]|$)", rest)
        if found[2] == "(" and {"baseMVA", "bus", "branch"} <= tables.keys() and tables["bus"]:
            statement = "".join(re.split(r"[;\n]", text[found.start(1) :])[0].split())
            ohms = tables["bus"][0].values["kv"] ** 2 / (base or math.nan)
            if statement == _IN_OHMS and _BASES in "".join(text.split()) and ohms > 0:
                _divide(tables[name], ("r", "x"), ohms)
                continue
            if statement == _IN_KILOWATTS:
                _divide(tables[name], ("pd", "qd"), 1e3)
                continue
        if found[2] == "(" or name in tables or not (table or name == "baseMVA"):
            raise InputError(
                f"{name} is computed or changed here, or its table is cut off. {_SAVE}", where
            )
        if name == "baseMVA":
            base, tables[name] = _number(re.split(r"[;\n]", rest)[0].strip(), where), []
        elif table:
            tables[name] = list(_rows(name, table[2], path, line)) if name in _COLUMNS else []
    for name in (x for x in _COLUMNS if x not in tables or not (tables[x] or x == "branch")):
        raise InputError(f"it has no table {name}. Give a MATPOWER case.", Location(path))
    if not 0 < base < 1e12:
        raise InputError("it needs a positive baseMVA. Add one.", Location(path))
    return Case(base, tables["bus"], tables["gen"], tables["branch"], "dcline" in tables)
