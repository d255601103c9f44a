"""pyrlt compare."""

from typing import TYPE_CHECKING, Any

import pyrlt
from pyrlt.cli import options
from pyrlt.cli.calling import call_with_options

if TYPE_CHECKING:
    from pyrlt.tables.comparing import Decomposition

GROUPS = {0: "0", 1: "1-14", 15: "15-24", 25: "25-44", 45: "45-54", 55: "55-64", 65: "65-74", 75: "75-84", 85: "85+"}


@options.taking(options.RUN)
def compare(
    data: options.Data,
    out: options.Out,
    period: options.Periods = None,
    region: options.Regions = None,
    sex: options.Sexes = None,
    method: options.Method = None,
    quiet: options.Quiet = False,
    **shared: Any,
) -> None:
    """Split the gap between two life expectancies by age.

    Give --region, --sex or --period twice. The result is the second less the first.
    """
    result = call_with_options(pyrlt.compare, locals())
    from pyrlt.cli import terminal

    if not quiet:
        _show(result)
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)


def _show(result: "Decomposition") -> None:
    from pyrlt.cli.terminal import show_basis, show_frame

    parts = result.decomposition
    limits = [name + part for name in parts["indicator"].unique() for part in ("", "_lower", "_upper")]
    show_frame(result.life_expectancy[["region", "sex", "period", "method", *limits]])
    show_basis(result.life_expectancy, result.settings)
    last = max(first for first in GROUPS if first <= parts["age"].max())  # the tables may end before 85
    ages = parts["age"].map(GROUPS | {last: f"{last}+"}).ffill().rename("ages")
    table = parts.pivot_table("total", ages, "indicator", "sum", sort=False)
    table.loc["all"] = table.sum()
    print("\nYears that the second gains over the first")
    show_frame(table.reset_index())
