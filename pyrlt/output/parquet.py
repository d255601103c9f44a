"""Tables as Parquet."""

from pathlib import Path

import pandas as pd
import pyarrow

from pyrlt.output.long_table import Table, blocks, take

_TYPES = {"f": pyarrow.float64(), "i": pyarrow.int64(), "b": pyarrow.bool_()}


def write_parquet(table: Table, path: Path) -> None:
    """Writes a table as Parquet. A column that holds neither numbers nor flags is text, and NaN is null."""
    from pyarrow import parquet  # here, since it loads slowly and most runs write CSV

    kinds = {name: dtype.kind for name, dtype in take(table, slice(1)).dtypes.items()}
    schema = pyarrow.schema({name: _TYPES.get(kind, pyarrow.string()) for name, kind in kinds.items()})
    texts = {name: pd.StringDtype() for name, kind in kinds.items() if kind not in _TYPES}
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for rows in blocks(table):
            writer.write_table(pyarrow.Table.from_pandas(rows.astype(texts), schema, nthreads=1))
