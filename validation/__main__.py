"""Runs the validation cases, and writes their table and figures."""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import emtsim
from validation.framework import REQUEST, MissingError, case_rows
from validation.jitter import repeated, spread

HERE = Path(__file__).parent


def main() -> int:
    known = sorted(path.parent.name for path in HERE.glob("cases/*/case.py"))
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"by default all: {', '.join(known)}")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    parser.add_argument("--benchmarks", action="store_true", help="add all the cases of speed")
    parser.add_argument(
        "--jitter",
        type=int,
        default=0,
        metavar="N",
        help="run N more times with the inputs' last digits perturbed, and give ranges and margins",
    )
    parser.add_argument(
        "--first-seed", type=int, default=0, metavar="N", help="for the seeded cases"
    )
    parser.add_argument(
        "--against",
        action="append",
        default=[],
        metavar="COMMIT",
        help="in instrument_errors, also fit with this earlier commit; may be repeated",
    )
    arguments = parser.parse_args()
    REQUEST.first_seed, REQUEST.against = arguments.first_seed, tuple(arguments.against)
    if arguments.jitter < 0:
        parser.error("--jitter needs a number of runs, 0 or more")
    arguments.cases += [name for name in known if arguments.benchmarks and name.endswith("_speed")]
    if unknown := set(arguments.cases) - set(known):
        parser.error(f"there is no case {min(unknown)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", emtsim.EmtsimWarning)  # Some cases are coarse on purpose.

    lines, missed = [], 0

    def add(*cells: str) -> None:
        lines.append(f"| {' | '.join(cells)} |")
        print(lines[-1], flush=True)

    extra = ["Range", "Margin"] if arguments.jitter else []
    add("Case", "Quantity", "Result", *extra, "Target", "")
    add(*["---"] * (5 + len(extra)))
    for name in arguments.cases or known:
        try:
            for rows in repeated(partial(case_rows, name, arguments.out), arguments.jitter):
                row, passed = rows[0], all(row.passed for row in rows)
                verdict = ("met" if passed else "MISSED") if row.target else ""
                cells = spread(rows) if extra else ()
                add(name, row.quantity, f"{row.value:.3g}", *cells, row.target, verdict)
                missed += not passed
        except MissingError as missing:
            add(name, f"skipped from here on: it needs {missing}", *[""] * (3 + len(extra)))
    (arguments.out / "table.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(f"\n{missed} targets missed. The table and the figures are in {arguments.out}.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
