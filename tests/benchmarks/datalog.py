"""Datalog with values, against DuckDB without them and against our own `boolean` run."""

import gzip
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from semipath import datalog
from tests.benchmarks.measuring import compare

CLOSURE = """
.decl edge, path(x: number, y: number)
.input edge
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""
PATHS = """
.decl a, b, patha, pathb(x: number, y: number)
.input a, b
patha(x, y) :- a(x, y).
patha(x, z) :- patha(x, y), a(y, z).
pathb(x, y) :- b(x, y).
pathb(x, z) :- pathb(x, y), b(y, z).
"""
SAME_GENERATION = """
.decl parent, result(x: number, y: number)
.input parent
result(x, y) :- parent(x, p), parent(y, p), x != y.
result(x, y) :- parent(x, p), result(p, q), parent(y, q).
"""
SAME_GENERATION_SQL = """
WITH RECURSIVE same(x, y) AS (
    SELECT l.x, r.x FROM parent l JOIN parent r ON l.y = r.y WHERE l.x <> r.x
    UNION
    SELECT l.x, r.x FROM same s JOIN parent l ON l.y = s.x JOIN parent r ON r.y = s.y)
SELECT * FROM same
"""
QUANTITIES = """
.decl part(x: number, y: number)
.decl result(x: number)
.input part
.output result
result(0).
result(y) :- result(x), part(x, y).
"""
LEVELS = 10


def closure_sql(name, edges):
    return f"""{name}(x, y) AS (
        SELECT x, y FROM {edges} UNION SELECT p.x, e.y FROM {name} p JOIN {edges} e ON p.y = e.x)"""


PATHA, PATHB = closure_sql("patha", "a"), closure_sql("pathb", "b")
# No variable is dropped, so DuckDB needs no DISTINCT.
CONJUNCTIONS = {
    "p1": (
        ".decl result(x: number, y: number, z: number) result(x, y, z) :- a(x, y), pathb(y, z), a(z, x).",
        f"""WITH RECURSIVE {PATHB} SELECT l.x, p.x AS y, p.y AS z
            FROM a l JOIN pathb p ON l.y = p.x JOIN a r ON r.x = p.y AND r.y = l.x""",
    ),
    "p2": (
        ".decl result(w: number, x: number, y: number, z: number)"
        "result(w, x, y, z) :- patha(w, x), pathb(x, y), patha(y, z).",
        f"""WITH RECURSIVE {PATHA}, {PATHB} SELECT l.x AS w, m.x, m.y, r.y AS z
            FROM patha l JOIN pathb m ON l.y = m.x JOIN patha r ON m.y = r.x""",
    ),
    "p3": (
        ".decl result(w: number, x: number, y: number, z: number)"
        "result(w, x, y, z) :- patha(w, x), b(x, y), patha(y, z).",
        f"""WITH RECURSIVE {PATHA} SELECT l.x AS w, m.x, m.y, r.y AS z
            FROM patha l JOIN b m ON l.y = m.x JOIN patha r ON m.y = r.x""",
    ),
}


def rows(data):
    lines = (data / "roads/rome99.gr").read_text().splitlines()
    rome = np.array([line.split()[1:] for line in lines if line.startswith("a")], np.int64)
    with TemporaryDirectory() as name:
        folder = Path(name)
        yield _closure(folder, rome)
        is_a = np.random.default_rng(0).random(len(rome)) < 0.5
        for title, (rule, query) in CONJUNCTIONS.items():
            tables = {"a": rome[is_a], "b": rome[~is_a]}
            yield from _in_memory(f"{title} on Rome99", folder, tables, PATHS + rule, query, repeats=7)
        yield from _quantities(folder)
        tables = {"parent": _hypernyms(data)}
        yield from _in_memory(
            "Same generation on WordNet", folder, tables, SAME_GENERATION, SAME_GENERATION_SQL, repeats=1
        )


def _bill_of_materials():
    """A million relationships. Each part but the root has parents on the level above its own, most of them five."""
    random = np.random.default_rng(0)
    sizes = [1, 20, 380, 4_000, 10_000, 20_000, *[30_000] * 3, 35_000, 40_616]
    first, levels = np.cumsum([0, *sizes]), []
    for level in range(1, LEVELS + 1):
        parents = min(5, sizes[level - 1])
        part = np.repeat(np.arange(first[level], first[level + 1]), parents)
        steps = random.integers(1, sizes[level - 1] // parents + 1, (sizes[level], parents))
        steps[:, 0] = random.integers(sizes[level - 1], size=sizes[level])
        whole = first[level - 1] + steps.cumsum(axis=1).ravel() % sizes[level - 1]
        levels.append(np.column_stack([whole, part, random.integers(1, 4, len(part))]))
    table = random.permutation(np.concatenate(levels))
    table[:, :2] = np.append(0, 1 + random.permutation(first[-1] - 1))[table[:, :2]]
    return table


def _quantities(folder):
    """Both sides read the facts from a file, and keep the result in memory."""
    database, table = duckdb.connect(), _bill_of_materials()
    _write(folder, {"part": table})

    def counting():
        return datalog(None, QUANTITIES, facts=folder, semiring="counting")

    def boolean():
        return datalog(None, QUANTITIES, facts=folder / "plain")

    def theirs():
        database.execute(
            """CREATE OR REPLACE TABLE part AS FROM read_csv(
                ?, delim = '\t', auto_detect = false, columns = {x: INTEGER, y: INTEGER, n: INTEGER})""",
            [str(folder / "part.facts")],
        )
        database.execute(
            """CREATE OR REPLACE TABLE theirs AS WITH RECURSIVE level(x, n) AS (
                SELECT 0, 1::BIGINT
                UNION ALL
                SELECT p.y, sum(l.n * p.n)::BIGINT FROM level l JOIN part p ON p.x = l.x GROUP BY p.y)
            SELECT x, sum(n)::BIGINT AS value FROM level GROUP BY x"""
        )

    theirs()
    found, expected = counting().to_arrow("result"), database.execute("FROM theirs ORDER BY x").fetchnumpy()
    assert all(np.array_equal(found[name], expected[name]) for name in ("x", "value"))
    assert boolean().sizes == {"result": len(found)}
    work = f"A bill of materials in `counting` ({len(table):,} relationships, {LEVELS} levels)"
    yield compare(work, counting, "DuckDB, level by level", theirs, 1)
    yield compare(work, counting, "our own `boolean`", boolean, 1 / 3)


def _hypernyms(data):
    """WordNet has no weights, so each link costs 1."""
    with gzip.open(data / "other/wordnet.tsv.gz", "rt") as file:
        links = [(child, parent) for child, kind, parent in map(str.split, file) if kind == "_hypernym"]
    numbers = np.unique(links, return_inverse=True)[1].reshape(-1, 2)
    return np.column_stack([numbers, np.ones(len(numbers), np.int64)])


def _write(folder, tables):
    """The same facts in the folder with values, and under plain/ without."""
    (folder / "plain").mkdir(exist_ok=True)
    for name, table in tables.items():
        np.savetxt(folder / f"{name}.facts", table, "%d", "\t")
        np.savetxt(folder / "plain" / f"{name}.facts", table[:, :2], "%d", "\t")


def _load(database, folder, names):
    for name in names:
        database.execute(
            f"""CREATE OR REPLACE TABLE {name} AS SELECT DISTINCT * FROM read_csv(
                ?, delim = '\t', auto_detect = false, columns = {{x: INTEGER, y: INTEGER}})""",
            [str(folder / "plain" / f"{name}.facts")],
        )


def _check_same_tuples(database, path):
    """The file has the tuples of DuckDB's table `theirs`, then a value. Returns their number."""
    arity = len(database.execute("DESCRIBE theirs").fetchall())
    digest = f"SELECT count(*), sum(hash({', '.join(f'#{place + 1}::BIGINT' for place in range(arity))}))"
    [found] = database.execute(
        f"{digest} FROM read_csv(?, delim = '\t', header = false)", [str(path)]
    ).fetchall()
    [expected] = database.execute(f"{digest} FROM theirs").fetchall()
    assert found == expected, (found, expected)
    return found[0]


def _closure(folder, edges):
    database = duckdb.connect()
    _write(folder, {"edge": edges})
    _load(database, folder, ["edge"])
    (folder / "closure.dl").write_text(CLOSURE)
    command = [Path(sys.executable).with_name("semipath"), "datalog", "closure.dl", "--semiring", "tropical"]

    def ours():
        subprocess.run(command, cwd=folder, check=True, stderr=subprocess.DEVNULL)

    def theirs():
        database.execute(
            f"CREATE OR REPLACE TABLE theirs AS WITH RECURSIVE {closure_sql('p', 'edge')} FROM p"
        )

    ours(), theirs()
    database.read_csv(str(folder / "path.csv"), sep="\t", names=["x", "y", "value"]).create("ours")
    size = _check_same_tuples(database, folder / "path.csv")
    _check_distances(database.execute("FROM ours WHERE x <> y").fetchnumpy(), edges)
    work = f"Rome99's closure with distances ({size:,} tuples), the whole command"
    return compare(work, ours, "DuckDB, the query alone, no distances", theirs, 1, repeats=3)


def _check_distances(found, edges):
    edges = edges[np.argsort(edges[:, 2])]
    tail, head, length = edges[np.unique(edges[:, :2], axis=0, return_index=True)[1]].T
    distances = dijkstra(csr_array((length, (tail, head)), shape=(edges[:, :2].max() + 1,) * 2))
    assert np.array_equal(distances[found["x"], found["y"]], found["value"])


def _in_memory(title, folder, tables, program, query, repeats):
    """Both sides read the facts from files, and keep the whole result in memory."""
    database = duckdb.connect()
    _write(folder, tables)
    program += "\n.output result"

    def tropical():
        return datalog(None, program, facts=folder, semiring="tropical")

    def boolean():
        return datalog(None, program, facts=folder / "plain")

    def theirs():
        _load(database, folder, tables)
        database.execute(f"CREATE OR REPLACE TABLE theirs AS {query}")

    theirs()
    for run in (tropical, boolean):
        run().write(folder)
        size = _check_same_tuples(database, folder / "result.csv")
    work = f"{title} in `tropical` ({size:,} tuples)"
    yield compare(work, tropical, "DuckDB, no values", theirs, 1, repeats)
    yield compare(work, tropical, "our own `boolean`", boolean, 1 / 1.5, repeats)
