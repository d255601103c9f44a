"""The new content of the folder's files."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pyrlt.data import fields
from pyrlt.data.counts import LAYOUTS
from pyrlt.data.fields import SEXES, UNKNOWN
from pyrlt.data.regions import Region
from pyrlt.errors import InputError, listed
from pyrlt.importing.editing import edited_file, new_file, number_text
from pyrlt.importing.figures import Key, among
from pyrlt.importing.stored import Stored


def regions_file(stored: Stored, regions: Mapping[str, Region]) -> dict[str, bytes]:
    if regions == stored.regions:
        return {}
    for name, source in stored.sources.items():
        if "region" not in source.cells:
            (lone,) = stored.regions
            raise InputError(
                f"{stored.paths[name].name} has no column 'region', so the folder is of one region, '{lone}', and "
                f"cannot take {listed(code for code in regions if code != lone)}. Add the column; or, if this is "
                f"the same region, give --fill region={lone}."
            )
    source = stored.sources.get("regions")
    new = [region for code, region in regions.items() if not source or code not in stored.regions]
    new.sort(key=lambda region: (region.level, region.code))
    rows = pd.DataFrame(new, columns=["region", "name", "level", "parent"]).fillna("")
    if not source:
        return {"regions.csv": new_file(rows)}
    codes = source.parse("region", fields.code, object)
    moved = {
        (source.row(at), "parent"): regions[code].parent or ""
        for at, code in enumerate(codes)
        if regions[code] != stored.regions[code]
    }
    path = stored.paths["regions"]
    return {path.name: edited_file(path, source, rows, (), moved)}


def table_file(
    stored: Stored, table: str, rows: pd.DataFrame, reached: bool, replaced: Collection[Key]
) -> dict[str, bytes]:
    text = _as_text(table, rows, reached)
    if table not in stored.paths:
        return {f"{table}.csv": new_file(text)}
    path, source = stored.paths[table], stored.sources[table]
    remove = set(source.cells.index[among(_keys(stored, table), replaced)]) if replaced else set()
    return {path.name: edited_file(path, source, text, remove, {})}


def _as_text(table: str, rows: pd.DataFrame, reached: bool) -> pd.DataFrame:
    layout = LAYOUTS[table]
    columns = {"region": rows["region"]}
    if layout.by_sex:
        columns["sex"] = rows["sex"]
    columns[layout.time] = rows["year"].astype(str) + ("-01-01" if layout.time == "date" else "")
    if layout.by_age:
        columns["age_reached" if reached else "age"] = list(map(fields.age_label, rows["first"], rows["last"]))
    if (rows["cohort"] != UNKNOWN).any():
        columns["cohort"] = rows["cohort"].astype(str).replace(str(UNKNOWN), "")
    positions, values = pd.factorize(rows["value"])
    columns[layout.value] = np.array([number_text(float(value)) for value in values], dtype=object)[positions]
    return pd.DataFrame(columns)


def _keys(stored: Stored, table: str) -> pd.DataFrame:
    """The region, sex and year of each row of the folder's file."""
    layout, source = LAYOUTS[table], stored.sources[table]
    lone = next(iter(stored.regions))
    return pd.DataFrame(
        {
            "region": source.parse("region", fields.code, object) if "region" in source.cells else lone,
            "sex": np.array(SEXES)[source.parse("sex", fields.sex, int)] if layout.by_sex else "total",
            "year": source.parse(layout.time, fields.new_year if layout.time == "date" else fields.year, int),
        }
    )
