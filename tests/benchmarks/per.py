"""Rows by node and by relationship: attack paths in a directory, and holdings among firms."""

import networkx as nx
import numpy as np
import pyarrow as pa
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

import semipath
from tests.benchmarks.access import PATTERN, directory, target_groups
from tests.benchmarks.measuring import Comparison, compare_each, seconds
from tests.benchmarks.networks import Network

_FIRMS, _PEOPLE, _HOLDERS = 20_000, 20_000, 4
_SEARCHES = 100


def rows(data):
    yield _fewest_steps(directory())
    yield _choke_points(directory())
    yield _largest_holdings(holdings())
    yield _exposure(directory())


def _questions():
    return ([groups] for groups in target_groups())


def _ask(access, groups, **fields):
    users = {"label": "User"}
    return semipath.provenance(
        access.graph, source=users, target=groups, pattern=PATTERN, **fields
    ).to_arrow()


def _search(access, groups):
    return dijkstra(access.reversed_matrix, indices=groups, min_only=True)


def _dense(table, size, zero):
    values = np.full(size, zero, np.float64)
    values[table["node"].to_numpy().astype(np.int64)] = table["value"].to_numpy()
    return values


def _fewest_steps(access):
    def ours(groups):
        return _ask(access, groups, per="source")

    def peer(groups):
        return _search(access, groups)[access.users]

    groups = next(target_groups())
    assert np.array_equal(_dense(ours(groups), len(access.labels), np.inf)[access.users], peer(groups))
    work = "100,000 users, each one's fewest steps to ten groups"
    return compare_each(
        work, ours, "SciPy's `dijkstra`, from all targets at once", peer, _questions(), 1, 25, False
    )


def _choke_points(access):
    network, size = (
        nx.DiGraph(zip(access.head.tolist(), access.tail.tolist(), strict=True)),
        len(access.labels),
    )
    is_user = (access.labels == "User").tolist()

    def ours(groups):
        return _ask(access, groups, per="node", measure="cut_off")

    def peer(groups):
        network.add_edges_from((size, group) for group in groups)
        parents = nx.immediate_dominators(network, size)
        network.remove_node(size)
        counts = [0] * (size + 1)
        # A node is listed after its dominator.
        for node, parent in reversed(parents.items()):
            if node != size:
                counts[node] += is_user[node]
                counts[parent] += counts[node]
        return counts[:size]

    groups = next(target_groups())
    assert np.array_equal(_dense(ours(groups), size, 0), peer(groups))
    work = "100,000 users, `cut_off` for every node"
    return compare_each(
        work, ours, "NetworkX's `immediate_dominators`, and a count", peer, _questions(), 20, 5, False
    )


def _exposure(access):
    def ours(groups):
        return _ask(access, groups, per="relationship", measure="sources")

    groups = next(target_groups())
    table = ours(groups)
    for row in table.take(np.arange(0, len(table), len(table) // 20)).to_pylist():
        reaching = breadth_first_order(access.reversed_matrix, int(row["source"]), return_predecessors=False)
        assert row["value"] == (access.labels[reaching] == "User").sum()
    work = "100,000 users, `sources` for every relationship"
    one = compare_each(work, ours, "", lambda groups: _search(access, groups), _questions(), None, 5, False)
    searches = seconds(lambda: [_search(access, groups) for _ in range(_SEARCHES)])
    return Comparison(work, one.ours, "a hundred of SciPy's searches from the targets", searches, 0.3)


def holdings():
    """Each firm has four holders, who are firms or people by equal chances. So most firms own parts of each other."""
    random = np.random.default_rng(1)
    firm = np.arange(_FIRMS).repeat(_HOLDERS)
    shares = random.dirichlet(np.ones(_HOLDERS), _FIRMS).ravel()
    return Network(
        _FIRMS + _PEOPLE, random.integers(_FIRMS + _PEOPLE, size=len(firm)), firm, {"share": shares}
    )


def _largest_holdings(network):
    shares, size, tail, head = network.properties["share"], network.node_count, network.tail, network.head
    matrix = scipy.sparse.csr_array((shares, (tail, head)), (size, size))
    transposed, is_person = matrix.T.tocsr(), np.arange(size) >= _FIRMS
    nodes = {"id": np.arange(size), "label": np.where(is_person, "Person", "Firm")}
    graph = semipath.read_graph(
        pa.table({"source": tail, "target": head, "share": shares}), nodes=pa.table(nodes)
    )
    fields = {"source": {"label": "Person"}, "pattern": ".+", "semiring": "real", "weight": "share"}

    def ours(firm):
        answer = semipath.provenance(
            graph, **fields, target=firm, per="relationship", order="descending", limit=100
        )
        return answer.to_arrow()["value"].to_numpy()

    def series(steps, term):
        total = term.copy()
        while term.sum() > 1e-15 * total.sum():
            term = steps @ term
            total += term
        return total

    def peer(firm):
        before, after = series(transposed, is_person * 1.0), series(matrix, (np.arange(size) == firm) * 1.0)
        carried = before[tail] * shares * after[head]
        return np.sort(np.partition(carried, -100)[-100:])[::-1]

    firms = ([firm] for firm in range(_FIRMS) if len(breadth_first_order(transposed, firm)[0]) > _FIRMS // 2)
    assert np.allclose(ours(*(first := next(firms))), peer(*first), rtol=1e-9, atol=0)
    work = "20,000 firms with cycles, the 100 holdings that carry most of one"
    return compare_each(work, ours, "two sparse series in SciPy", peer, firms, 1, 25, False)
