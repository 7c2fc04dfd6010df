import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from semipath.errors import LimitExceeded
from semipath.limits import Limits
from tests.formats.reading import edges, nodes, read, refusal, write

COLUMNS = {
    "src": [1, 2],
    "dst": ["2", "007"],
    "type": ["A", "B"],
    "Time": [1.5, None],
    "zip": ["01", "75"],
    "costs": [[1, 2], [3]],
}
EDGES = [
    ("1", "2", "A", {"Time": 1.5, "zip": "01", "costs": [1, 2]}),
    ("2", "007", "B", {"zip": "75", "costs": [3]}),
]
FRAMES = {
    "arrow": lambda: pa.table(COLUMNS),
    "batch": lambda: pa.record_batch(COLUMNS),
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "pandas, recast": lambda: pd.DataFrame(COLUMNS, index=[5, 9]).astype({"src": float, "type": "category"}),
    "pandas, indexed": lambda: pd.DataFrame(COLUMNS).set_index(["src", "dst"]),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "polars, lazy": lambda: pl.DataFrame(COLUMNS).lazy().cast({"type": pl.Categorical, "src": pl.UInt8}),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_tables_keep_their_types(kind):
    assert edges(read(FRAMES[kind]())) == EDGES


def test_parquet(tmp_path):
    pq.write_table(pa.table(COLUMNS), tmp_path / "edges.bin", row_group_size=1)
    listed = pd.DataFrame({"id": ["1", "2", "007"], "labels": [["A", "B"], [], None]})
    snapshot = read(tmp_path / "edges.bin", listed)
    assert (edges(snapshot), nodes(snapshot)) == (EDGES, {"1": {":": ["A", "B"]}, "2": {}, "007": {}})
    with pytest.raises(LimitExceeded, match="unpacked size"):
        read(tmp_path / "edges.bin", limits=Limits(archive_bytes=50))
    assert "cannot be read as Parquet" in refusal(
        write(tmp_path, (tmp_path / "edges.bin").read_bytes()[:-20])
    )


def test_mixed_and_huge_values():
    frame = pd.DataFrame({"source": [1, "a"], "target": pd.array([2**64 - 1, 1], "UInt64"), "w": [1.5, "x"]})
    assert edges(read(frame)) == [("1", str(2**64 - 1), "EDGE", {"w": 1.5}), ("a", "1", "EDGE", {"w": "x"})]


def test_columns_may_be_named():
    frame = pd.DataFrame([["a", "b", 1]])
    assert edges(read(frame, columns="source,target,w")) == [("a", "b", "EDGE", {"w": 1})]
    assert edges(read(frame, columns={"source": "1", "target": "0"})) == [("b", "a", "EDGE", {"2": 1})]
    assert "needs `source` and `target`" in refusal(frame)


def test_refusals():
    assert "row 2, column 2 (target): the target is missing" in refusal(
        pl.DataFrame({"source": [1, 2], "target": [1.0, float("nan")]})
    )
    assert "A list cannot be read as the table of edges" in refusal([("a", "b")])
