"""The texts of an export, in which {region}, {last} and the like stand for the labels of a row or a sheet."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pyrlt.data.regions import Regions
from pyrlt.errors import InputError, listed
from pyrlt.reading.fields import age_range

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)([+-][0-9]{1,3})?\}")
TIMES = ("period", "year")


def with_fields(rows: pd.DataFrame, regions: Regions) -> pd.DataFrame:
    """Adds what a text may name beside the labels themselves."""
    fields: dict[str, pd.Series] = {}
    if "region" in rows:
        fields["name"] = rows["region"].map({code: regions[code].name for code in rows["region"].unique()})
    for time in (rows[key] for key in TIMES if key in rows):
        fields |= {"first": time.str[:4], "last": time.str[-4:], "short_last": time.str[-2:]}
    if "age" in rows:
        spans = {label: age_range(label) for label in rows["age"].unique()}
        first, last = (rows["age"].map({label: span[end] for label, span in spans.items()}) for end in (0, 1))
        ages = {"first_age": first, "last_age": last, "end_age": last + 1, "width": last + 1 - first}
        fields |= {name: values.astype(str) for name, values in ages.items()}
    return rows.assign(**fields)


def common_fields(fields: pd.DataFrame) -> dict[str, str]:
    """Returns the fields that all rows share, and the first and the last year of them all."""
    common = {str(name): values.iloc[0] for name, values in fields.items() if values.nunique() == 1}
    if "first" in fields:
        common |= {"first": fields["first"].min(), "last": (last := fields["last"].max()), "short_last": last[-2:]}
    return common


def filled(text: str, fields: Mapping[str, str]) -> str:
    def value(found: re.Match[str]) -> str:
        name, shift = found.groups()
        if name is None:
            return found[0][0]
        if name not in fields or (shift and not fields[name].isdigit()):
            raise InputError(f"'{text}' cannot have {found[0]} there. It can have {listed(fields, 20)}.")
        return str(int(fields[name]) + int(shift)) if shift else fields[name]

    return PLACEHOLDER.sub(value, text)


def filled_rows(text: str, fields: pd.DataFrame) -> np.ndarray:
    """Fills a text for each row."""
    named = {found[1] for found in PLACEHOLDER.finditer(text)}
    if not named or not named - {None} <= set(fields) or named == {None}:
        return np.full(len(fields), filled(text, common_fields(fields) if named else {}), dtype=object)
    used = fields[[name for name in fields if name in named]]
    texts = np.array([filled(text, each) for each in used.drop_duplicates().to_dict("records")], dtype=object)
    return np.asarray(texts[used.groupby(list(used), sort=False).ngroup()])
