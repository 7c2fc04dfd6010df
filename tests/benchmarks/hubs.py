"""Payments in memory: every question has new ends, and a new constant where it has a filter."""

import random
import time
from math import inf

import ladybug
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import semipath
from tests.benchmarks.measuring import Comparison, compare_each
from tests.benchmarks.payments import payments

_NODES, _RELATIONSHIPS = 500_000, 5_000_000
_OVER = "(r, _ | WHERE r.amount > $c)"
_NEAR = f"MATCH (s:Account {{id: $s}})-[:TRANSFER*1..2 {_OVER}]->(t:Account) RETURN DISTINCT t.id"
_HOPS = f"MATCH (s:Account {{id: $s}})-[p:TRANSFER* SHORTEST 1..30 {_OVER}]->(t:Account {{id: $t}}) RETURN length(p)"


def rows(data):
    table = payments(_NODES, _RELATIONSHIPS)
    graph, transfers = semipath.read_graph(table), table.filter(pc.equal(table["type"], "TRANSFER"))
    questions = _questions(transfers)
    yield from _against_networkx(graph, transfers, questions)
    yield from _against_ladybug(graph, transfers, questions)
    yield from _match_against_pattern(graph, questions)
    yield _ten_times_the_size(graph, questions)
    yield through_one_hub()


def through_one_hub(size=200_000):
    """Each turn has a new graph, so that nothing is kept from the one before."""
    chance = np.random.default_rng(1)

    def seconds_for(count):
        times = chance.integers(0, 10**9, 2 * count)
        ends = {"source": ["s"] * count + ["h"] * count, "target": ["h"] * count + ["t"] * count}
        graph, asked = semipath.read_graph(pa.table(ends | {"at": times})), {"source": "s", "target": "t"}
        started = time.perf_counter()
        value = semipath.provenance(graph, **asked, pattern=". .[at > prev.at]", semiring="counting").value
        seconds = time.perf_counter() - started
        assert value == np.sort(times[:count]).searchsorted(times[count:]).sum()
        return seconds

    large, small = np.median([(seconds_for(size), seconds_for(size // 10)) for _ in range(8)][1:], axis=0)
    work = f"Counting `. .[at > prev.at]` through a hub with {size:,} arrivals and as many departures"
    return Comparison(work, float(large), "the same with a tenth of them", float(small), 1 / 20)


def _questions(transfers):
    """A source that pays, another target that is paid, and an amount."""
    chance = random.Random(1)
    payers, payees = (np.unique(transfers[end]).tolist() for end in ("source", "target"))
    while True:
        source, target = chance.choice(payers), chance.choice(payees)
        if source != target:
            yield source, target, chance.randrange(1000, 5000)


def _against_networkx(graph, transfers, questions):
    least = transfers.group_by(["source", "target"]).aggregate([("amount", "min")])
    network = nx.DiGraph()
    network.add_weighted_edges_from(zip(*(column.to_pylist() for column in least.columns), strict=True))

    def ours(**fields):
        return lambda s, t, _: (
            semipath.provenance(graph, source=s, target=t, pattern="TRANSFER*", **fields).value
        )

    def peer(measure):
        def ask(source, target, _):
            try:
                return measure(source, target)
            except nx.NetworkXNoPath:
                return inf

        return ask

    hops = peer(lambda s, t: len(nx.bidirectional_shortest_path(network, s, t)) - 1)
    work, name = "Payments, a pair's hops under `TRANSFER*`", "NetworkX's bidirectional_shortest_path"
    yield compare_each(work, ours(), name, hops, questions, 1, 400)
    amount, name = (
        peer(lambda s, t: nx.bidirectional_dijkstra(network, s, t)[0]),
        "NetworkX's bidirectional_dijkstra",
    )
    yield compare_each(
        "Payments, a pair's least `amount`", ours(weight="amount"), name, amount, questions, 10, 100
    )


def _near(graph):
    def ask(source, _, least):
        answer = semipath.provenance(graph, source=source, pattern=f"TRANSFER[amount > {least}]{{1,2}}")
        return set(answer.to_arrow()["target"].cast(pa.int64()).to_pylist())

    return ask


def _against_ladybug(graph, transfers, questions):
    connection = ladybug.Connection(ladybug.Database(":memory:", buffer_pool_size=4 << 30))
    connection.execute("CREATE NODE TABLE Account(id INT64 PRIMARY KEY)")
    connection.execute("CREATE REL TABLE TRANSFER(FROM Account TO Account, amount INT64)")
    connection.execute("COPY Account FROM $rows", {"rows": pa.table({"id": np.arange(_NODES)})})
    connection.execute("COPY TRANSFER FROM $rows", {"rows": transfers.select(["source", "target", "amount"])})

    def near(source, _, least):
        return {node for [node] in connection.execute(_NEAR, {"s": source, "c": least}).get_all()}

    def hops(source, target, least):
        found = connection.execute(_HOPS, {"s": source, "t": target, "c": least}).get_all()
        return found[0][0] if found else inf

    def our_hops(source, target, least):
        return semipath.provenance(
            graph, source=source, target=target, pattern=f"TRANSFER[amount > {least}]+"
        ).value

    work = "Payments, the nodes within `TRANSFER[amount > c]{1,2}` of one"
    yield compare_each(work, _near(graph), "Ladybug", near, questions, 5, 200)
    work = "Payments, a pair's hops under `TRANSFER[amount > c]+`"
    yield compare_each(work, our_hops, "Ladybug's SHORTEST", hops, questions, 30, 60)


def _match_against_pattern(graph, questions):
    """Each side has parameters of its own, so neither finds a product that the other made."""

    def by_match(text):
        return lambda s, t, c: semipath.provenance(graph, match=text, parameters={"s": s, "t": t, "least": c})

    def near(source, _, least):
        pattern = "TRANSFER[amount > $c]{1,2}"
        return semipath.provenance(
            graph, source=source, pattern=pattern, parameters={"c": least}, mode="trail"
        )

    def hops(source, target, least):
        fields = {"pattern": "TRANSFER[amount > $c]+", "parameters": {"c": least}, "mode": "trail"}
        return semipath.provenance(graph, source=source, target=target, **fields)

    def rows_of(ask):
        return lambda source, target, least: ask(str(source), str(target), least).to_arrow()

    step = "({id: $s})-[r:TRANSFER WHERE r.amount > $least]->"
    for work, text, peer in (
        ("the nodes within two steps of one", step + "{1,2}()", near),
        ("a pair's hops", step + "+({id: $t})", hops),
    ):
        work = f"Payments, {work}, by a `match` with new parameters"
        yield compare_each(
            work, rows_of(by_match(text)), "our own `pattern`", rows_of(peer), questions, 0.8, 400
        )


def _ten_times_the_size(graph, questions):
    """The small graph is a tenth of the size, with degrees like the large one's."""
    table = payments(_NODES // 10, _RELATIONSHIPS // 10)
    small, own = _near(semipath.read_graph(table)), _questions(table)
    both = ((next(questions), next(own)) for _ in iter(int, 1))
    work, large = "Payments, the same nodes within two steps", _near(graph)
    name = "our own, on a tenth of the graph"
    return compare_each(
        work, lambda a, _: large(*a), name, lambda _, b: small(*b), both, None, 400, check=False
    )
