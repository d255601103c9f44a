"""Prints the verdict on each of the eleven programs, and ends with 1 unless all pass.

python -m validation.migrations [NAME ...] [--explain] [--engine python] [--folder LEGACY]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from validation.migrations.programs import PROGRAMS, validated
from validation.migrations.unaided import is_found_unaided

LEGACY = Path(__file__).parents[3] / "shared" / "data" / "legacy"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(PROGRAMS)}; by default all")
    parser.add_argument("--explain", action="store_true", help="also see whether --explain finds the settings unaided")
    parser.add_argument("--engine", default="both", choices=["both", "python", "r"])
    parser.add_argument("--folder", type=Path, default=LEGACY, help="where the programs' folders are")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in PROGRAMS]:
        parser.error(f"there is no program {unknown[0]}")
    passed = True
    for name in options.names or PROGRAMS:
        for output in PROGRAMS[name]:
            result = validated(options.folder, name, output, engine=options.engine)
            counts = result.production.exports.counts.values() if result.production else ()
            cells = sum(map(Counter, counts), Counter[str]())
            told = [f"{name:<18}{', '.join(output.files):<30}{result.outcome:<34}"]
            told.append(f"{0 if result.against is None else len(result.against):>7,} figures")
            told.append(f"; export of {cells.total():,} cells, {cells['empty']:,} empty" if cells else "; no export")
            if options.explain:
                told.append("; found by --explain" if is_found_unaided(options.folder, name, output) else "; not found")
            print("".join(told), *(f"\n    {each}" for each in result.accepted), flush=True)
            passed &= result.passed
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
