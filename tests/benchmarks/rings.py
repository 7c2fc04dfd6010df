"""Rings from every node: how their time grows with the graph, and among a million payments beside Cypher."""

import numpy as np
import pyarrow as pa

import semipath
from tests.benchmarks.measuring import Comparison, compare, median_seconds, seconds
from tests.benchmarks.payments_served import loaded_server, served

_ONE_IN = 20
_CALL = """
    CALL semipath.match('(a)-[t:TRANSFER WHERE prev IS NULL OR t.at > prev.at]->{2,4}(a)',
        {semiring: 'counting', timeout: 300})
    YIELD source, value RETURN source.id, value"""
# Each account's rings are joined in the middle, and each step is tested as it is taken.
_CYPHER = """
    MATCH (a:Node) WHERE toInteger(a.id) % $one_in = 0
    CALL (a) {
        MATCH (a)-[t1:TRANSFER]->()-[t2:TRANSFER WHERE t2.at > t1.at]->(a)
        RETURN count(*) AS rings
        UNION ALL
        MATCH (a)-[t1:TRANSFER]->()-[t2:TRANSFER WHERE t2.at > t1.at]->(c)-[t3:TRANSFER]->(a)
        USING JOIN ON c WHERE t3.at > t2.at
        RETURN count(*) AS rings
        UNION ALL
        MATCH (a)-[t1:TRANSFER]->()-[t2:TRANSFER WHERE t2.at > t1.at]->(c)
            -[t3:TRANSFER]->()-[t4:TRANSFER WHERE t4.at > t3.at]->(a)
        USING JOIN ON c WHERE t3.at > t2.at
        RETURN count(*) AS rings
    }
    WITH a, sum(rings) AS rings WHERE rings > 0
    RETURN a.id, rings"""


def rows(data):
    yield from growth()
    with loaded_server() as server, served(server):
        yield among_payments(server)


def growth():
    """On random graphs with three relationships for each node, of which nearly all lie in one strong component."""

    def counter(nodes):
        ends = np.random.default_rng(1).integers(nodes, size=(2, 3 * nodes))
        graph = semipath.read_graph(pa.table({"source": ends[0], "target": ends[1]}))
        return lambda: semipath.provenance(graph, match="(a)-->{1,6}(a)", semiring="counting").value

    least = counter(5000)
    for nodes in (20_000, 80_000, 320_000):
        work = f"The rings of up to six steps from each of {nodes:,} nodes, counted"
        yield compare(work, counter(nodes), "the same for 5,000 nodes", least, repeats=3)


def among_payments(server):
    """Cypher takes minutes, so it is timed once, on a share of the accounts, and its time is scaled up."""
    ours, cyphers = sorted(map(tuple, server.run(_CALL))), []
    peer = seconds(lambda: cyphers.extend(server.run(_CYPHER, one_in=_ONE_IN))) * _ONE_IN
    assert [row for row in ours if int(row[0]) % _ONE_IN == 0] == sorted(map(tuple, cyphers))
    work = f"All {sum(rings for _, rings in ours):,} rings of two to four transfers in the order of time"
    return Comparison(
        work, median_seconds(lambda: server.run(_CALL), 3), "Cypher, joined in the middle", peer, 10
    )
