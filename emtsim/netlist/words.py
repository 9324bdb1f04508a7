"""A logical line as words and `key=value` pairs."""

import re
from contextlib import suppress
from typing import NamedTuple

from emtsim.netlist.text import Statement
from emtsim.support.errors import InputError, Location

_PLAIN = re.compile(r"""[^=(){},"']*""")
_WORD = re.compile(r"""[^\s=(){},"']+""")
_KEY = re.compile(r"""([^\s=(){},"']+)\s*=(?!=)\s*""")
_AT_AN_OPERATOR = re.compile(r"\}[-+*/]|[-+*/]\{")
_GAP = re.compile(r"[\s,()]*")
_COMMA = re.compile(r"\s*,\s*")
_LAWS = {
    letter: re.compile(rf"(?i)(?<=\s)({keys})\s*=(?!=)")
    for letters, keys in (
        ("b", "v|i|r|p|laplace"),
        ("efgh", "value|vol|cur|laplace"),
        ("rlc", "r|l|c|flux|q"),
    )
    for letter in letters
}
_NEXT_KEY = re.compile(r"\s+[A-Za-z]\w*\s*=(?!=)")
_BRACED_KEYS = re.compile(r"[^=\s]\s+\{\s*\w+\s*=(?!=)")
_CLOSING = {"(": ")", "{": "}", "'": "'", '"': '"'}


class Card(NamedTuple):
    """Words keep their letter case and their braces; keys are in lower case."""

    words: list[str]
    keys: dict[str, str]
    where: Location


def _group_end(text: str, start: int, where: Location) -> int:
    """Return the position after the bracket or quote that closes the one at `start`."""
    opening, closing, depth = text[start], _CLOSING[text[start]], 1
    for at in range(start + 1, len(text)):
        depth += -1 if text[at] == closing else text[at] == opening
        if depth == 0:
            return at + 1
    raise InputError(f"a {opening} is never closed. Add the {closing}.", where)


def _value_end(text: str, at: int, where: Location) -> int:
    """A value runs to the next space, but through brackets, quotes and a list's commas."""
    while at < len(text):
        if text[at] in _CLOSING:
            at = _group_end(text, at, where)
        elif word := _WORD.match(text, at):
            at = word.end()
        elif (comma := _COMMA.match(text, at)) and not _KEY.match(text, comma.end()):
            at = comma.end()
        else:
            break
    return at


def split(text: str, where: Location) -> Card:
    """Split text. Between words, commas and round brackets count as spaces, as in SPICE."""
    if _PLAIN.fullmatch(text):
        return Card(text.split(), {}, where)
    words, keys, at = list[str](), dict[str, str](), 0
    while (at := _GAP.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        if key := _KEY.match(text, at):
            name, at = key[1].lower().removeprefix("params:"), _value_end(text, key.end(), where)
            if name in keys or at == key.end() or text[at : at + 1] == "=":
                problem = "is given twice" if name in keys else "has no value"
                raise InputError(f"{name}= {problem}. Give it one value.", where)
            keys[name] = text[key.end() : at].rstrip(", \t")
        elif text[at] in "=}":
            raise InputError(f"a stray {text[at]} follows '{text[:at][-20:].strip()}'.", where)
        else:
            word = _WORD.match(text, at)
            end = word.end() if word else _group_end(text, at, where)
            # {t}-1n is one value. Taken as two, it would shift all that follow.
            joined = at and _AT_AN_OPERATOR.fullmatch(text[at - 1 : at + 1]) and words
            words.append((words.pop() if joined else "") + text[at:end])
            at = end
    return Card(words, keys, where)


def _braced(text: str) -> str:
    """Put braces around the expressions that may hold spaces. Each runs to the next key."""
    text = re.sub(r"(?<=[}'])\s*=(?!=)", " ", text)
    text = re.sub(r"(?i)(?<=\s)(table|laplace|freq)\s*=\s*(?=\{[^{}]*\}\s+[{(\d])", r"\1 ", text)
    law, at = _LAWS[text[0].lower()], 0
    while found := law.search(text, at):
        end = start = found.end()
        while end < len(text) and not _NEXT_KEY.match(text, end):
            end = _group_end(text, end, Location("")) if text[end] in "({'" else end + 1
        value = text[start:end].strip()
        if (
            text[0] in "rlcRLC"
            and found[1].lower() in "rlc"
            and not re.search(r"\(|(?i:time)", value)
        ):
            at = end
            continue
        value = f"{{{unquoted(value)}}}" if value else ""
        text, at = f"{text[:start]}{value}{text[end:]}", start + len(value)
    return text


def card(line: Statement) -> Card:
    """Split a line, which must begin with a name."""
    text = line.text
    if "=" in text and text[0].lower() in _LAWS:
        with suppress(InputError):  # Splitting will name the bracket.
            text = _braced(text)
    elif text.lower().startswith(("x", ".subckt")) and _BRACED_KEYS.search(text):
        raise InputError(
            "parameters in braces are IsSpice's dialect. Write them as a=1 b={a+1}; and as its "
            "log() is to base 10, write log10() for that.",
            line.where,
        )
    words, keys, where = split(text, line.where)
    if not words or not line.text.startswith(words[0]):
        raise InputError("a line must begin with an element's name or a dot command.", where)
    return Card([word for word in words if word.lower() != "params:"], keys, where)


def unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] in "\"'" and value[-1] == value[0] else value
