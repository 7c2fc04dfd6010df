"""`load` writes Neo4j's own temporal values and points. Cypher reads the same text, and must find them equal."""

import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet

from semipath.formats.reader import read_file
from semipath.store.loading.loader import load_file
from tests.support.neo4j_fixtures import PASSWORD

CELLS = {
    "date": "9999-12-31",
    "datetime": "2021-10-31T02:30:00.000000001+01:00[Europe/Oslo]",
    "localdatetime": "1969-12-31T23:59:59.5",
    "time": "14:30-03:30",
    "localtime": "00:00:00.000000001",
    "duration": "P1M2DT3.5S",
}
WITHOUT_PANDAS = """
import sys
class NoPandas:
    def find_spec(self, name, *rest):
        if name == "pandas":
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoPandas())
from semipath.cli.main import main
main()
"""


def test_declared_columns_of_nodes_and_relationships(stock_database, open_graph, tmp_path):
    titles = ",".join([*(f"{kind}:{kind}" for kind in CELLS), "days:date[]", "place:point"])
    cells = ",".join([*CELLS.values(), "2021-01-01;2021-01-02", '"{latitude: 1, longitude: 2}"'])
    (tmp_path / "edges.csv").write_text(f"source,target,{titles}\na,a,{cells}\n")
    (tmp_path / "nodes.csv").write_text(f"id,{titles}\na,{cells}\n")
    graph = open_graph(stock_database)
    assert not load_file(graph, read_file(tmp_path)).warnings
    tests = [f"x.{kind} = {kind}($cells.{kind})" for kind in CELLS]
    tests += [
        "x.days = [date('2021-01-01'), date('2021-01-02')]",
        "x.place = point({latitude: 1, longitude: 2})",
    ]
    found = stock_database.run(
        f"MATCH (n)-[r]->() UNWIND [n, r] AS x RETURN [{', '.join(tests)}]", cells=CELLS
    )
    assert [row[0] for row in found] == [[True] * len(tests)] * 2
    again = load_file(graph, read_file(tmp_path))
    assert (again.relationships_created, again.nodes_completed, again.warnings) == (0, 0, [])


def test_nanoseconds_from_parquet_need_no_pandas(stock_database, open_graph, tmp_path, monkeypatch):
    ticks, path = [1_000_000_001] * 3, tmp_path / "edges.parquet"
    columns = {
        "at": pa.array(ticks, pa.timestamp("ns", "UTC")),
        "takes": pa.array(ticks, pa.duration("ns")),
        "opens": pa.array(ticks, pa.time64("ns")),
        "stops": pa.array([ticks[:1]] * 3, pa.list_(pa.timestamp("ns"))),
    }
    pyarrow.parquet.write_table(pa.table({"source": list("abc"), "target": list("bca"), **columns}), path)
    monkeypatch.setenv("NEO4J_PASSWORD", PASSWORD)
    subprocess.run(
        [sys.executable, "-c", WITHOUT_PANDAS, "load", path, "--uri", stock_database.uri], check=True
    )
    query = "MATCH ()-[r]->() RETURN DISTINCT [x IN [r.at, r.takes, r.opens, r.stops[0]] | toString(x)]"
    clock = "00:00:01.000000001"
    assert stock_database.run(query)[0][0] == [
        f"1970-01-01T{clock}Z",
        "PT1.000000001S",
        clock,
        f"1970-01-01T{clock}",
    ]
    assert load_file(open_graph(stock_database), read_file(path)).relationships_created == 0
