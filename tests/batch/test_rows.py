import json

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semipath
from semipath.batch import parts
from semipath.batch.parts import Work
from semipath.control import Control
from semipath.engine import ask
from semipath.errors import InvalidRequest, NodeNotFound
from semipath.query.request import ProvenanceRequest
from tests.batch.running import batch, distances, rows_of, streets
from tests.support.graphs import graph_of

STREETS = streets(6)


def test_all_pairs_equal_networkx_in_every_reader(tmp_path):
    out = tmp_path / "all.parquet"
    report = batch(graph_of(STREETS), out, weight="w")
    expected = distances(STREETS)
    assert pq.read_metadata(out).num_row_groups > 1
    assert sorted(rows_of(out)) == sorted(polars.read_parquet(out).rows()) == expected
    assert sorted(duckdb.read_parquet(str(out)).fetchall()) == expected
    late = duckdb.read_parquet(str(out)).filter("source = 'n35' and value > 100").fetchall()
    assert sorted(late) == [row for row in expected if row[0] == "n35" and row[2] > 100]
    assert (report.rows, report.total, report.unit, report.resumed) == (36 * 36, 36, "sources", 0)
    assert report.bytes == out.stat().st_size
    assert list(tmp_path.iterdir()) == [out]


def test_the_file_says_what_it_answers(tmp_path):
    batch(graph_of(STREETS), tmp_path / "out", source="n0", weight="w")
    table = pq.read_table(tmp_path / "out")
    assert table.schema.types == [pa.string(), pa.string(), pa.float64()]
    stored = json.loads(table.schema.metadata[b"semipath"])
    assert stored == {"format": 1, "request": {"source": "n0", "weight": "w"}}


NODES = st.integers(0, 7)
SIDES = st.none() | st.lists(NODES, max_size=5)


@settings(max_examples=60)
@given(
    edges=st.lists(st.tuples(NODES, st.sampled_from("AB"), NODES, st.integers(0, 9)), max_size=20),
    ends=st.fixed_dictionaries({"source": SIDES, "target": SIDES})
    | st.fixed_dictionaries({"pairs": st.lists(st.tuples(NODES, NODES), max_size=12)}),
    pattern=st.sampled_from([".*", "A+ B?", "(A|^B){1,2}", "A[to.id > 2]*"]),
    semiring=st.sampled_from(["tropical", {"name": "top_k", "k": 3}]),
    extras=st.sampled_from(
        [{}, {"within": 6}, {"undirected": True}, {"what_if": {"remove": [{"step": "A[w > 4]"}]}}]
    ),
    part_bytes=st.sampled_from([16, 200, 1 << 20]),
)
def test_any_cutting_gives_the_rows_of_one_answer(
    tmp_path_factory, edges, ends, pattern, semiring, extras, part_bytes
):
    graph, out = graph_of(edges, range(8)), tmp_path_factory.mktemp("batch") / "out"
    fields = {"pattern": pattern, "semiring": semiring, "weight": "w", **ends, **extras}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "PART_BYTES", part_bytes)
        report = batch(graph, out, **fields)
    expected = rows_of(semipath.provenance(graph, **fields))
    if report.unit == "targets":
        expected.sort(key=lambda row: (row[1], row[0]))
    assert rows_of(out) == expected


def test_no_part_is_large_when_sparse_sources_give_way_to_dense_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "PART_BYTES", 16 * 100)
    graph = graph_of(STREETS, [f"alone {number}" for number in range(2000)])
    report = batch(graph, tmp_path / "out", weight="w")
    metadata = pq.read_metadata(tmp_path / "out")
    sizes = [metadata.row_group(place).num_rows for place in range(metadata.num_row_groups)]
    assert report.rows == sum(sizes) == 2000 + 36 * 36
    assert max(sizes) <= 200
    assert len(sizes) < 100


def test_a_part_that_would_be_too_large_ends_early(monkeypatch):
    monkeypatch.setattr(parts, "PART_BYTES", 16 * 50)
    work = Work(ask(graph_of(STREETS), ProvenanceRequest(weight="w"), Control()))
    part = work.compute(3, 36, Control())
    assert part.begin == 3
    assert part.rows == 36 * (part.end - 3) <= 100


def test_counts_are_text_whether_small_huge_or_infinite(tmp_path):
    doubling = [(step, "R", step + 1, 1) for step in range(70) for _ in range(2)]
    graph = graph_of([*doubling, (100, "R", 100, 1), (101, "R", 101, 1)])
    report = batch(graph, tmp_path / "out", source=[0, 69, 100, 101], pattern="R+", semiring="counting")
    counts = {(source, target): value for source, target, value in rows_of(tmp_path / "out")}
    assert (counts[0, 70], counts[69, 70], counts[100, 100]) == (str(2**70), "2", "Infinity")
    assert len(report.warnings) == 1
    assert "is infinite" in report.warnings[0]


def test_one_cost_beyond_a_float_makes_all_values_exact_text(tmp_path):
    large = 2**52 + 1
    graph = graph_of([("x", "R", "y", 3), *((tail, "R", head, large) for tail, head in ("ab", "bc", "cd"))])
    batch(graph, tmp_path / "out", source=["x", "a"], pattern="R+", weight="w")
    sums = [("a", node, str(steps * large)) for steps, node in enumerate("bcd", 1)]
    assert rows_of(tmp_path / "out") == [("x", "y", "3"), *sums]


def test_symbolic_values_are_json_and_mixed_keys_text(tmp_path):
    graph = graph_of([(1, "R", "b", 1), ("b", "R", "c", 1)])
    batch(graph, tmp_path / "out", pattern="R+", semiring="posbool")
    expected = [("1", "b", '[["r0"]]'), ("1", "c", '[["r0", "r1"]]'), ("b", "c", '[["r1"]]')]
    assert rows_of(tmp_path / "out") == expected


def test_no_rows_make_an_empty_file_and_a_warning(tmp_path):
    report = batch(graph_of(STREETS), tmp_path / "out", pattern="METRO", weight="w")
    assert duckdb.read_parquet(str(tmp_path / "out")).fetchall() == []
    assert pq.read_schema(tmp_path / "out").names == ["source", "target", "value"]
    assert len(report.warnings) == 1
    assert "no relationship type 'METRO'" in report.warnings[0]


@pytest.mark.parametrize("field", [{"paths": True}, {"critical": True}, {"memoize": True}, {"limit": 0}])
def test_what_a_batch_cannot_do_is_refused_by_name(tmp_path, field):
    with pytest.raises(InvalidRequest, match=f"Leave `{next(iter(field))}` out"):
        batch(graph_of(STREETS), tmp_path / "out", **field)


def test_a_bad_question_leaves_nothing_behind(tmp_path):
    with pytest.raises(NodeNotFound):
        batch(graph_of(STREETS), tmp_path / "out", source="nowhere")
    assert list(tmp_path.iterdir()) == []
