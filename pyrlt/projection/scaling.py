"""Bringing figures to their totals. The routines see only cells, so these say which dimensions the cells are."""

import xarray as xr

from pyrlt.engines.layout import About
from pyrlt.engines.runner import Runner


def scale_to_total(run: Runner, values: xr.DataArray, total: xr.DataArray, about: About | None = None) -> xr.DataArray:
    """Scales values, so that their sum over the dimensions that a yearly total lacks is that total."""
    cells = {name: size for name, size in values.sizes.items() if name not in total.dims}
    flat = values.stack(cell=list(cells), create_index=False)
    scaled = run.require("scale_to_total", about, values=flat, total=total)["values"]
    return xr.DataArray(scaled.variable.unstack(cell=cells), scaled.coords.assign({key: values[key] for key in cells}))


def share_out(
    run: Runner,
    total: xr.DataArray,
    weight: xr.DataArray,
    fixed: xr.DataArray | bool = False,
    about: About | None = None,
) -> xr.DataArray:
    """Shares totals by age, or else by year, among the regions of `weight`. A fixed region keeps its weight."""
    cell = "age" if "age" in total.dims else "year"
    inputs = {"total": total, "weight": weight}
    inputs = {name: values.rename({cell: "cell"}) if cell in values.dims else values for name, values in inputs.items()}
    return run.require("share_out", about, fixed=fixed, **inputs)["parts"].rename(cell=cell)
