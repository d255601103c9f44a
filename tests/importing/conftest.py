import pandas as pd
import pytest

import pyrlt


@pytest.fixture
def out(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def bring(tmp_path, out):
    """Writes a file and imports it into `out`."""

    def run(content, name="download.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pyrlt.import_files(path, out, **options)

    return run


@pytest.fixture
def written(out):
    """A table of `out`, as text but for its counts."""

    def read(table):
        frame = pd.read_csv(out / f"{table}.csv", dtype=str, keep_default_na=False)
        return frame if table == "regions" else frame.astype({frame.columns[-1]: float})

    return read


@pytest.fixture
def by_age(written):
    """The counts of the one series that the keywords pick."""

    def read(table, **keys):
        frame = written(table)
        for column, value in keys.items():
            frame = frame[frame[column] == value]
        ages = frame["age" if "age" in frame else "age_reached"]
        assert ages.is_unique
        return dict(zip(ages, frame.iloc[:, -1], strict=True))

    return read


@pytest.fixture
def said():
    """The messages of one kind."""
    return lambda imported, kind: "\n".join(note.message for note in imported.notes if note.kind == kind)
