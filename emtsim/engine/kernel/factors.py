"""The LU factors of a step's matrix, kept up to date as switches and slopes change its rows.

The method is left-looking (Gilbert and Peierls 1988), with a fixed order of the columns. A change
recomputes only the columns that it reaches, on the pivots in use. Fresh pivots are chosen when one
of those has become too small, or has lost too many digits.
"""

import math

import numpy as np

from emtsim.engine.kernel.arrays import CooMatrix, Factors, Indices, MatrixColumn, Solver
from emtsim.engine.kernel.compiled import phase, routine

THRESHOLD = 0.1
"""A fresh pivot is at least this share of its column's largest entry, unless that is lenient."""
_LEAST_KEPT = 1e-4
_CANCELLED = 1e-9
"""A pivot under this share of the terms that it is the sum of calls for a better one."""


@phase
def part(pool: CooMatrix, first: int, end: int) -> CooMatrix:
    return CooMatrix(pool.target[first:end], pool.source[first:end], pool.weight[first:end])


@phase
def solver_of(factors: Factors) -> Solver:
    status, pool = factors.status[0], factors.pool
    forward, backward = part(pool, 0, status.forward), part(pool, status.forward, status.end)
    return Solver(forward, factors.pivot_row, factors.pivot_inverse, backward)


@phase
def vary(factors: Factors, row: int, fixed: float, gain: float) -> None:
    """Make a row the sum of its two parts with these weights."""
    status, own = factors.status[0], factors.rows[row]
    own.gain = gain
    for k in range(own.first, own.end):
        term = factors.varying[k]
        factors.entries[term.entry].value = fixed * term.fixed + gain * term.gained
        factors.columns[term.column].changed = status.turn
        status.stale = min(status.stale, term.column)


@phase
def _eliminate(factors: Factors, column: MatrixColumn) -> float:
    """Leave a column in `work`, less all earlier ones. Return the largest term of its pivot."""
    x, terms, weight = factors.work, factors.terms, factors.pool.weight
    for p in range(column.upper, column.end):
        x[terms[p].row] = 0.0
    for p in range(column.first_entry, column.end_entry):
        x[factors.entries[p].row] = factors.entries[p].value
    pivot = terms[column.pivot].row
    largest = abs(x[pivot])
    for p in range(column.upper, column.pivot):
        earlier, above = factors.columns[terms[p].column], x[terms[p].row]
        weight[terms[p].slot] = -above * factors.pivot_inverse[earlier.unknown]
        for q in range(earlier.lower, earlier.end):
            x[terms[q].row] += terms[q].value * above
        largest = max(largest, abs(x[pivot]))
    return float(largest)


@phase
def _divide(factors: Factors, column: MatrixColumn) -> float:
    """Store a column's multipliers, negated. Return the largest, as if the rows were scaled."""
    x, terms, largest = factors.work, factors.terms, 0.0
    pivot = terms[column.pivot].row
    factors.pivot_inverse[column.unknown] = inverse = 1 / (x[pivot] or 1e-30)
    for p in range(column.lower, column.end):
        terms[p].value = factors.pool.weight[terms[p].slot] = -x[terms[p].row] * inverse
        largest = max(largest, abs(terms[p].value) * factors.rows[terms[p].row].scale)
    return float(largest / factors.rows[pivot].scale)


@phase
def _follow(factors: Factors, fresh: bool) -> bool:
    """Recompute what has changed, on the present pivots. Say whether they are still good."""
    status, columns, terms = factors.status[0], factors.columns, factors.terms
    for j in range(status.stale, len(columns)):
        column = columns[j]
        reached = fresh or column.changed == status.turn
        for p in range(column.upper, column.upper if reached else column.pivot):
            reached |= columns[terms[p].column].changed == status.turn
        if not reached:
            continue
        column.changed, largest = status.turn, _eliminate(factors, column)
        left, growth = abs(factors.work[terms[column.pivot].row]), _divide(factors, column)
        if fresh:
            share = left / (largest + 1e-300)
            column.least, status.cancellation = (
                min(_CANCELLED, share / 100),
                min(status.cancellation, share),
            )
        elif not (
            left > column.least * largest and growth * min(_LEAST_KEPT, column.threshold) <= 1
        ):
            return False
    return True


@phase
def _scale_rows(factors: Factors) -> None:
    rows = factors.rows
    for i in range(len(rows)):
        rows[i].scale, rows[i].column, rows[i].seen = 1e300, len(rows), 0
    for j in range(len(rows)):
        column = factors.columns[j]
        for p in range(column.first_entry, column.end_entry):
            entry = factors.entries[p]
            row = rows[entry.row]
            row.scale = min(row.scale, 1 / (abs(entry.value) * column.scale + 1e-300))


@phase
def _reach(factors: Factors, j: int, start: int) -> None:
    """List a column's terms from `start` on: those of U in order, and then the candidates."""
    column, rows, terms, end = factors.columns[j], factors.rows, factors.terms, start
    for p in range(column.first_entry, column.end_entry):
        row = factors.entries[p].row
        terms[end].row, rows[row].seen, end = row, j + 1, end + 1
    at = start
    while at < end:
        if rows[terms[at].row].column < j:
            earlier = factors.columns[rows[terms[at].row].column]
            for q in range(earlier.lower, earlier.end):
                row = terms[q].row
                if rows[row].seen != j + 1:
                    terms[end].row, rows[row].seen, end = row, j + 1, end + 1
        at += 1
    column.upper, column.pivot, column.end = start, start, end
    for p in range(start, end):  # A sort by insertion, which moves no candidate but the first.
        row, terms[p].slot = terms[p].row, p
        k, at = rows[row].column, int(np.int64(column.pivot))
        if k < j:
            column.pivot = at + 1
            terms[p].row = terms[at].row
            while at > start and terms[at - 1].column > k:
                terms[at].row, terms[at].column = terms[at - 1].row, terms[at - 1].column
                at -= 1
            terms[at].row, terms[at].column = row, k
    column.lower = column.pivot + 1


@phase
def _choose(factors: Factors, column: MatrixColumn, threshold: float) -> None:
    """Take the unknown's own equation if it is large enough, and else the shortest that is."""
    x, rows, terms, largest = factors.work, factors.rows, factors.terms, 0.0
    for p in range(column.pivot, column.end):
        largest = max(largest, abs(x[terms[p].row]) * rows[terms[p].row].scale)
    best, length = np.uint64(column.pivot), math.inf
    for p in range(column.pivot, column.end):
        row = terms[p].row
        size, own = abs(x[row]) * rows[row].scale, row == column.unknown
        cost = 0.0 if own else rows[row].length - size / (2 * largest + 1e-300)
        if size >= (threshold if own else THRESHOLD) * largest and cost < length:
            best, length = np.uint64(p), cost
    terms[column.pivot].row, terms[best].row = terms[best].row, terms[column.pivot].row


@phase
def _pivot(factors: Factors, lenient: bool) -> bool:
    """Choose all pivots afresh. Say whether there was room for the factors."""
    end, size = 0, len(factors.columns)
    _scale_rows(factors)
    for j in range(size):
        if end + size > len(factors.terms):
            return False
        column = factors.columns[j]
        _reach(factors, j, end)
        _eliminate(factors, column)
        _choose(factors, column, column.threshold if lenient else THRESHOLD)
        _divide(factors, column)
        factors.pivot_row[column.unknown] = row = factors.terms[column.pivot].row
        factors.rows[row].column, end = j, int(np.int64(column.end))
    return True


@phase
def _sort_stops(factors: Factors) -> None:
    """A row that feeds forward stops the backward sweep where the slots of its depth begin."""
    rows, stops = factors.rows, factors.stops
    for k in range(len(stops)):
        row, at = stops[k], k
        rows[row].stop = factors.counts[1, factors.counts[0, rows[row].column]]
        while at and rows[stops[at - 1]].stop > rows[row].stop:
            stops[at], at = stops[at - 1], at - 1
        stops[at] = row


@phase
def _schedule(factors: Factors, backward: bool, start: int) -> int:
    """Lay out a sweep by depth, which lets the processor overlap independent chains."""
    columns, terms, pool, size = factors.columns, factors.terms, factors.pool, len(factors.columns)
    depth: Indices = factors.counts[0]
    places: Indices = factors.counts[1]
    for j in range(size):
        depth[j] = places[j] = 0
    end = np.int64(start)
    for placing in range(2):
        for k in range(size):
            j = size - 1 - k if backward else k
            column = columns[j]
            first, last = (column.upper, column.pivot) if backward else (column.lower, column.end)
            for p in range(first, last):
                later, slot = factors.rows[terms[p].row].column, places[depth[j]]
                depth[later], places[depth[j]] = max(depth[later], depth[j] + 1), slot + 1
                if placing:
                    terms[p].slot = slot
                    pool.target[slot] = columns[later].unknown if backward else terms[p].row
                    pool.source[slot] = column.unknown if backward else terms[column.pivot].row
        for level in range(0 if placing else size):
            places[level], end = end, end + places[level]
        if backward and not placing:
            _sort_stops(factors)
    return int(end)


@routine
def refresh(factors: Factors) -> None:
    """Bring the factors up to date. Without room for them, every solution is NaN."""
    status = factors.status[0]
    afresh = not status.pivotings or 0 < status.retry <= status.turn
    for attempt in range(1 if afresh else 0, 3):
        if attempt:
            status.pivotings += 1
            status.retry = status.turn + 1 + status.turn // 4 if attempt > 1 else 0
            if not _pivot(factors, attempt == 1):
                status.full, status.forward, status.end = 1, 0, 0
                factors.pivot_inverse[0] = math.nan
                return
            for backward in range(2):
                status.forward = status.end if backward else 0
                status.end = _schedule(factors, backward > 0, status.forward)
            status.stale, status.cancellation = 0, 1.0
        if _follow(factors, attempt > 0) and (not attempt or status.cancellation > _CANCELLED):
            break
    status.stale, status.turn = len(factors.columns), status.turn + 1
