"""The Python interface to graphs and their questions. Its keywords are the fields of the HTTP requests.

The engine is imported only where it is called, since the client of a service has no use for it.
"""

from collections.abc import Collection, Generator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Never, cast

from semipath.analyses.probability.answer import ProbabilityAnswer
from semipath.client import ServiceGraph, is_service_address
from semipath.control import Control
from semipath.datalog.request import DatalogRequest
from semipath.errors import InvalidRequest
from semipath.graph.handle import Graph, checked_graph
from semipath.keywords import Node, Nodes, Semiring, Weight, fields_reader
from semipath.language.fields import parse_request
from semipath.output.answer import Answer
from semipath.query.request import ProbabilityRequest, ProvenanceRequest

if TYPE_CHECKING:
    from semipath.datalog.answer import DatalogAnswer
    from semipath.store.settings import Credentials, MemoPolicy


def connect(
    uri: str | None = None,
    auth: "Credentials | None" = None,
    *,
    database: str | None = None,
    key: str | None = None,
    write_memos: "MemoPolicy | None" = None,
    writable: Collection[str] | None = None,
    api_key: str | None = None,
) -> Graph:
    """A graph in Neo4j, or one that a running service holds. The first question opens the connection.

        graph = semipath.connect("neo4j://localhost:7687", ("neo4j", "password"))
        shared = semipath.connect("http://localhost:8000", api_key="the service's key")

    Args:
        uri: Neo4j's Bolt address, or a service's HTTP address. By default NEO4J_URI.
        auth: A user name and a password, a `neo4j.Auth`, or an `AuthManager` for credentials that change. By
            default NEO4J_USERNAME and NEO4J_PASSWORD.
        database: By default NEO4J_DATABASE, else the user's home database.
        key: The node property that keys look up. By default SEMIPATH_KEY, else `id`. SEMIPATH_KEYS names the
            keys of labels, beside those of constraints.
        write_memos: Whether results are written back as memos. By default SEMIPATH_WRITE_MEMOS, else true. With
            `"asked"`, only a request with `memoize=True` writes one.
        writable: The properties that `write` may set. By default those in SEMIPATH_WRITABLE, else none.
        api_key: A service's key. By default SEMIPATH_API_KEY. A service takes none of the other arguments.
    """
    for_neo4j = {
        "auth": auth,
        "database": database,
        "key": key,
        "write_memos": write_memos,
        "writable": writable,
    }
    if uri is not None and is_service_address(uri):
        for name in [name for name, given in for_neo4j.items() if given is not None]:
            raise InvalidRequest(
                f"`{name}` is for Neo4j, and an http:// address names a service, which has its own settings. "
                "Leave it out, or give Neo4j's bolt:// or neo4j:// address."
            )
        return ServiceGraph(uri, api_key)
    if api_key is not None:
        raise InvalidRequest("`api_key` is for a service. Give its http:// address, or give Neo4j's `auth`.")
    from semipath.store.connection import Neo4jSource
    from semipath.store.settings import Settings

    return Graph(Neo4jSource(Settings.resolve(uri, auth, database, key, write_memos, writable)))


def provenance(
    graph: Graph,
    *,
    source: Nodes | None = None,
    target: Nodes | None = None,
    pairs: Sequence[Sequence[Node]] | None = None,
    pattern: str = ".*",
    undirected: bool = False,
    match: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    semiring: Semiring = "tropical",
    weight: Weight | Sequence[Weight] | None = None,
    default_weight: Any = None,
    mode: Literal["walk", "trail", "acyclic", "simple"] | None = None,
    via: Sequence[Nodes] | None = None,
    per: Literal["pair", "source", "target", "node", "relationship"] | Mapping[str, str] = "pair",
    measure: Literal["value", "sources", "targets", "cut_off"] = "value",
    within: Any = None,
    having: str | None = None,
    order: Literal["ascending", "descending"] | None = None,
    limit: int | None = None,
    paths: bool | Literal["all"] = False,
    path_limit: int = 100,
    critical: bool = False,
    cut: bool | Mapping[str, Weight | float] = False,
    why_not: bool = False,
    properties: Sequence[str] | None = None,
    what_if: Mapping[str, Sequence[Mapping[str, Any]]] | None = None,
    algorithm: str = "auto",
    write: Mapping[str, str] | None = None,
    memoize: bool | None = None,
    explain: bool = False,
    strict: bool = False,
    max_staleness: float | None = None,
    timeout: float | None = None,
    **misspelt: Never,
) -> Answer:
    """One value over all the paths that match a pattern: the least cost, the count, the total share and more.

    Args:
        graph: From `connect` or `read_graph`.
        source: Where paths start: a key, `{"label": ..., "where": {...}}`, `{"element_id": ...}`, or a list
            of these. By default, every node.
        target: Where paths end, written as `source` is.
        pairs: Instead of `source` and `target`, a list of `(source, target)`, answered in that order.
        pattern: The relationships that a path may take, such as `"PAID[amount > 100]+"`.
        undirected: Whether a relationship may also be followed against its direction.
        match: A path pattern in Cypher, instead of `source`, `target`, `pattern` and `undirected`.
        parameters: The value of each `$name`.
        semiring: What to compute: `"tropical"` for the least cost, `"counting"`, `"real"` for a total share,
            `{"name": "top_k", "k": 3}` and others.
        weight: A relationship's value: a property, an expression, `{"by_type": {...}}`, or a list of these.
        default_weight: The value where `weight` gives none.
        mode: What a path may repeat. By default `"walk"` (anything), and with `match`, `"trail"`.
        via: Up to ten selectors. A path visits a node of each, in any order.
        per: What a row stands for: a `"pair"`, a `"source"`, a `"target"`, a `"node"` or a `"relationship"` on a
            path, or with `{"variable": "m"}` each that `match` binds to `m`.
        measure: With `per`, a row's value: the semiring's, how many different `"sources"` or `"targets"` its paths
            have, or how many sources are `"cut_off"` without it.
        within: Keeps only values that are at least this good.
        having: Keeps only rows that pass a test, such as `"value >= 0.25"`.
        order: Sorts the rows by value, before `limit`.
        limit: The most rows to return.
        paths: Also returns the paths behind each value; with `"all"`, every one that ties.
        path_limit: With `paths="all"`, the most paths for one row.
        critical: For one pair, also returns the relationships whose removal would change the value.
        cut: Also returns the fewest relationships without which no path matches. `{"cost": weight}` finds the
            cheapest, `{"of": "nodes"}` removes nodes, and `{"budget": 3}` cuts off the most sources with three.
        why_not: If there are no rows, also says why.
        properties: Node properties to return with each node.
        what_if: Relationships to `remove`, `set` or `add`, for this question alone.
        algorithm: The algorithm's name, if you want to choose it.
        write: With `per`, `{"property": name}` sets that property of each row's node or relationship to its value.
        memoize: Whether to write the result to Neo4j. By default, yes for one pair, unless by `match`.
        explain: Returns the plan, and computes nothing.
        strict: Turns each warning into an error.
        max_staleness: An answer from Neo4j may miss the commits of the last so many seconds.
        timeout: Seconds after which `OutOfTime` is raised.

    Raises:
        InvalidRequest: For a keyword that is misspelt, or a value that it cannot take.
    """
    fields = _provenance_fields(locals())
    if isinstance(graph, ServiceGraph):
        return graph.provenance(fields)
    from semipath.engine import answer_request

    request = parse_request(ProvenanceRequest, fields)
    answer = answer_request
    if request.write is not None:
        from semipath.watches.writing import answer_and_write as answer
    with Control(request.timeout) as control:
        result = answer(checked_graph(graph), request, control)
    return Answer(
        result,
        result.critical,
        result.memo,
        result.warnings,
        result.timings_ms,
        result.cut,
        result.why_not,
        result.written,
    )


_provenance_fields = fields_reader(provenance)


def probability(
    graph: Graph,
    *,
    source: Nodes | None = None,
    target: Nodes | None = None,
    pattern: str = ".*",
    undirected: bool = False,
    match: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    via: Sequence[Nodes] | None = None,
    probability: Weight | float | None = None,
    node_probability: str | float | None = None,
    importance: bool = False,
    limit: int = 100,
    weight: Weight | None = None,
    deadline: float | None = None,
    quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95),
    routes: int = 3,
    properties: Sequence[str] | None = None,
    what_if: Mapping[str, Sequence[Mapping[str, Any]]] | None = None,
    method: Literal["auto", "exact", "sample"] = "auto",
    epsilon: float = 0.005,
    seed: int = 0,
    strict: bool = False,
    max_staleness: float | None = None,
    timeout: float | None = None,
    **misspelt: Never,
) -> ProbabilityAnswer:
    """The chance that some matching path is open, when relationships and nodes fail independently.

    Args:
        graph: From `connect` or `read_graph`.
        source: Where paths start: a key, `{"label": ..., "where": {...}}`, `{"element_id": ...}`, or a list
            of these. It is needed, unless there is a `match`.
        target: Where paths end, written as `source` is.
        pattern: The relationships that a path may take, such as `"(METRO|WALK)+"`.
        undirected: Whether a relationship may also be followed against its direction.
        match: A path pattern in Cypher, instead of `source`, `target`, `pattern` and `undirected`.
        parameters: The value of each `$name`.
        via: Up to ten selectors. A path visits a node of each, in any order.
        probability: The chance that a relationship is open: a property, an expression or one number. By
            default the property `probability`, and with `weight`, 1.
        node_probability: The chance that a node works: a property or one number. By default 1.
        importance: Also ranks relationships and nodes by how much the chance hangs on each.
        limit: The most rows of `importance`.
        weight: A relationship's travel time: a property, an expression, `{"mean": ..., "deviation": ...}`
            or `{"values": ..., "probabilities": ...}`.
        deadline: Counts only paths that arrive within this time.
        quantiles: With `weight`, the quantiles of the best travel time to return.
        routes: With `weight`, how many fixed routes to rank.
        properties: Node properties to return with each node.
        what_if: Relationships to `remove`, `set` or `add`, for this question alone.
        method: Whether to compute exactly or to sample. `"auto"` samples where an exact answer takes too long.
        epsilon: How far the 95% interval may reach from a sampled answer.
        seed: The same seed gives the same samples.
        strict: Turns each warning into an error.
        max_staleness: An answer from Neo4j may miss the commits of the last so many seconds.
        timeout: Seconds after which `OutOfTime` is raised.

    Raises:
        InvalidRequest: For a keyword that is misspelt, or a value that it cannot take.
    """
    fields = _probability_fields(locals())
    if isinstance(graph, ServiceGraph):
        return graph.probability(fields)
    from semipath.engine import answer_probability

    request = parse_request(ProbabilityRequest, fields)
    with Control(request.timeout) as control:
        return answer_probability(checked_graph(graph), request, control)


_probability_fields = fields_reader(probability)


def datalog(
    graph: Graph | None,
    program: str,
    *,
    facts: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    semiring: Semiring | None = None,
    weight: Weight | Sequence[Weight] | None = None,
    default_weight: Any = None,
    explain: Sequence[str] | None = None,
    limit: int | None = None,
    max_staleness: float | None = None,
    timeout: float | None = None,
    **misspelt: Never,
) -> "DatalogAnswer":
    """Run a Datalog program over a graph, over files of facts, or on its own.

    Args:
        graph: From `connect` or `read_graph`, or None. Each relationship type and each label is a relation.
        program: The rules, in the core of Soufflé's language.
        facts: A folder with a file NAME.facts for each input.
        output: A folder in which each output goes to NAME.csv, with its values if `semiring` is given.
        semiring: What to compute for each tuple. By default `"boolean"`: whether it can be derived.
        weight: A relationship's value: a property, an expression, `{"by_type": {...}}`, or a list of these.
        default_weight: The value where `weight` gives none.
        explain: Tuples such as `'path("a", 2)'`, whose best derivations to return.
        limit: The most rows of each output.
        max_staleness: An answer from Neo4j may miss the commits of the last so many seconds.
        timeout: Seconds after which `OutOfTime` is raised.

    Raises:
        InvalidRequest: For a keyword that is misspelt, or a value that it cannot take.
    """
    fields = _datalog_fields(locals())
    if isinstance(graph, ServiceGraph):
        if facts is not None:
            raise InvalidRequest("A service reads no files of `facts`. Write those facts in the program.")
        sent = graph.datalog({"program": program, **fields}, None if output is None else "files")
        if output is not None:
            sent.write(output)
        return cast("DatalogAnswer", sent)
    from semipath.datalog.answering import answer_datalog

    graph = None if graph is None else checked_graph(graph)
    request = parse_request(DatalogRequest, {"program": program, **fields})
    with Control(request.timeout) as control:
        answer = answer_datalog(graph, request, control, None if facts is None else Path(facts))
        if output is not None:
            answer.write(Path(output), values="semiring" in fields)
    return answer


_datalog_fields = fields_reader(datalog, "facts", "output")


def watch(graph: Graph, **fields: Any) -> Generator[dict[str, Any], None, None]:
    """Asks a provenance question, and then yields each change in its rows, for as long as you iterate.

    A change has `version` and the rows that were `added`, `changed` and `removed`, as JSON holds them. The first has
    all rows as added. While the question fails or Neo4j is away, a change has no rows, but `state` and `error`.
    It has `warnings` if the answer does.

        for change in semipath.watch(graph, source="alice", target={"label": "Admin"}, paths=True):
            for row in change["added"]:
                print("a new path to", row["target"]["id"])

    Args:
        graph: From `connect`. A service keeps the watch until you close the generator. A graph from
            `read_graph` never changes, and so yields once.
        fields: The keywords of `provenance`. `timeout` holds for each time that the question is asked.

    Raises:
        SemipathError: What `provenance` would raise, if the first answer fails.
    """
    if isinstance(graph, ServiceGraph):
        return graph.watch(fields)
    from semipath.watches.api import changes_of

    return changes_of(graph, fields)
