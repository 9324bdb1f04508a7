"""Arrays of records, whose fields are declared once: for NumPy, for numba and for the type checker.

A record class is never instantiated. Its annotations give the layout of an array's elements.
"""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Protocol, Self, TypeVar, cast, get_args, overload

import numpy as np
from numpy.typing import NDArray

Index = Annotated[int, np.uint32]
"""An index, a count or a flag. It is unsigned, which spares the kernel a test for wrapping."""


class Record:
    """A field is an `Index`, or else an `int`, `float` or `complex` of 64 bits for each part."""


Kind = TypeVar("Kind", bound=Record)
Kind_co = TypeVar("Kind_co", bound=Record, covariant=True)


class Records(Protocol[Kind_co]):
    """A NumPy array of records. A number picks a record, and a name picks a field of all of
    them."""

    @overload
    def __getitem__(self, key: int | np.integer[Any], /) -> Kind_co: ...
    @overload
    def __getitem__(self, key: slice | NDArray[Any], /) -> Self: ...
    @overload
    def __getitem__(self, key: str | list[str], /) -> NDArray[Any]: ...
    def __setitem__(self, key: str | slice, value: object, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Kind_co]: ...
    def __array__(self) -> NDArray[Any]: ...


def _layout(kind: type[Record]) -> np.dtype[Any]:
    wide = {int: np.int64, float: np.float64, complex: np.complex128}
    fields = [(name, wide.get(x) or get_args(x)[1]) for name, x in kind.__annotations__.items()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def records(count: int, kind: type[Kind]) -> Records[Kind]:
    """Return so many records of zeros."""
    return cast(Records[Kind], np.zeros(count, _layout(kind)))


def records_of(rows: Iterable[tuple[float, ...]], kind: type[Kind]) -> Records[Kind]:
    """Return a record for each tuple of fields."""
    return cast(Records[Kind], np.array(list(rows), _layout(kind)))


def joined(parts: Iterable[Records[Kind]], kind: type[Kind]) -> Records[Kind]:
    """Return several arrays as one."""
    arrays = [np.asarray(part) for part in (records(0, kind), *parts)]
    return cast(Records[Kind], np.concatenate(arrays, dtype=_layout(kind)))
