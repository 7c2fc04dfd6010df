"""The Cypher for memos. It matches ours alone: not a user's PROVENANCE, and not a newer format's."""

from semipath.graph.snapshot import MEMO_TYPE
from semipath.store.memos.format import FORMAT, FORMAT_PROPERTY

_OURS = f"{FORMAT_PROPERTY}: {FORMAT}"
_ANY = f"MATCH ()-[m:{MEMO_TYPE} {{{_OURS}}}]->()"

COUNT_TYPE = f"MATCH ()-[m:{MEMO_TYPE}]->() RETURN count(m)"
COUNT_OURS = f"{_ANY} RETURN count(m)"
LIST_QUESTIONS = f"MATCH ()-[m:{MEMO_TYPE}]->() WITH m LIMIT $most RETURN count(m), collect(m.question)"
_WITH_ENDS = "RETURN elementId(m), elementId(startNode(m)), elementId(endNode(m))"
LIST_SOME = f"{_ANY} WITH m LIMIT $most {_WITH_ENDS}"
LIST_OLDEST = f"{_ANY} WITH m ORDER BY m.computed_at LIMIT $most {_WITH_ENDS}"

# To create or delete a relationship, Neo4j locks its two nodes. As it commits, it also locks relationships that are
# stored next to it, which can be any of a node's, unless the node is dense: by default, from 50 relationships on.
# Removing a property that an element lacks changes nothing, but takes the element's lock.
AWAIT_LOCKS = f"""
UNWIND $given.ends AS given_id MATCH (n) WHERE elementId(n) = given_id WITH n ORDER BY id(n) WITH collect(n) AS nodes
CALL (nodes) {{
  UNWIND nodes AS n WITH n WHERE COUNT {{ (n)--() }} <= 50
  MATCH (n)-[r]-() WITH DISTINCT r ORDER BY id(r) RETURN collect(r) AS relationships
}}
UNWIND [x IN nodes + relationships WHERE x.{FORMAT_PROPERTY} IS NULL] AS x
CALL (x) {{ REMOVE x.{FORMAT_PROPERTY} }} IN TRANSACTIONS OF 1 ROW
"""

# One statement, so that the locks are taken the instant that they have been found free.
# Neo4j reuses ids, so each end's key must still be the same. A key that is a UUID comes as its text.
# The lists come in one map, since Neo4j would plan the statement again for each size of a list that is a parameter
# of its own.
REPLACE = f"""
{AWAIT_LOCKS}
WITH collect(x) AS locked FOREACH (x IN locked | REMOVE x.{FORMAT_PROPERTY})
WITH count(*) AS _
CALL () {{
  UNWIND $given.doomed AS id MATCH ()-[m]->() WHERE elementId(m) = id
  WITH m WHERE m:{MEMO_TYPE} AND m.{FORMAT_PROPERTY} = {FORMAT} DELETE m
}}
UNWIND $given.rows AS row
MATCH (s) WHERE elementId(s) = row.source
  AND (row.source_key IS NULL OR row.source_key IN [s[$key], toStringOrNull(s[$key])])
MATCH (t) WHERE elementId(t) = row.target
  AND (row.target_key IS NULL OR row.target_key IN [t[$key], toStringOrNull(t[$key])])
MERGE (s)-[m:{MEMO_TYPE} {{{_OURS}, question: row.properties.question}}]->(t)
SET m += row.properties, m.computed_at = datetime.realtime()
RETURN count(m)
"""


def find(anchored: bool) -> str:
    return f"{_of_questions(anchored)} RETURN properties(m), elementId(startNode(m)), elementId(endNode(m))"


def list_by_question(anchored: bool) -> str:
    return f"{_of_questions(anchored)} {_WITH_ENDS}"


def _of_questions(anchored: bool) -> str:
    memo = f"[m:{MEMO_TYPE} {{{_OURS}}} WHERE m.question IN $questions]"
    if anchored:
        # Without the first WITH, a plan made while memos are few scans them all.
        return f"MATCH (a) WHERE elementId(a) IN $anchors WITH DISTINCT a MATCH (a)-{memo}-() WITH DISTINCT m"
    return f"MATCH ()-{memo}->()"
