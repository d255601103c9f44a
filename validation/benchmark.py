"""Time and peak memory of each engine, on one core unless a row says otherwise. Run it on an idle machine.

python -m validation.benchmark [PART ...] [--against CHECKOUT]
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd

from validation.benchmarks import checkouts, chiang, commands, lee_carter, lgm, mortality_models, municipalities, paths

PARTS = {
    "lgm": lgm.run,
    "lee-carter": lee_carter.run,
    "mortality-models": mortality_models.run,
    "chiang": chiang.run,
    "municipalities": municipalities.brass,
    "growth": municipalities.growth,
    "other-methods": municipalities.other_methods,
    "regional-tables": commands.regional_tables,
    "cross-checked": commands.cross_checked,
    "projection": commands.projection,
    "forecast": commands.forecast,
    "paths": paths.run,
    "jobs": commands.jobs,
    "help": commands.start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="time commands, or paths, also in that folder")
    asked = parser.parse_args()
    parts = asked.parts or ([] if asked.against else list(PARTS))
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}. Use {', '.join(PARTS)}.")
    runs = [PARTS[part] for part in parts]
    if asked.against:
        # Python would otherwise find the installed pyrlt, and time it against itself.
        if not (asked.against / "pyrlt" / "__main__.py").is_file():
            parser.error(f"{asked.against} is no checkout of pyrlt. Give the folder that holds pyrlt/ and r/.")
        if "paths" in parts:
            runs[parts.index("paths")] = partial(paths.run, asked.against)
        else:
            runs.append(partial(checkouts.against, asked.against))
    for run in runs:
        lines = [
            {
                "work": row.work,
                "side": row.side,
                "seconds": f"{row.seconds:.3g}",
                "peak MB": f"{row.peak_bytes / 1e6:,.0f}",
                "ratio": "" if row.ratio is None else f"{row.ratio:.3g}",
                "goal": row.goal,
                "met": {None: "", True: "yes", False: "NO"}[row.met],
            }
            for row in run()
        ]
        if lines:
            print(pd.DataFrame(lines).to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
