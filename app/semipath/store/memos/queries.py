"""The Cypher for memos. It matches ours alone: not a user's PROVENANCE, and not a newer format's."""

from semipath.graph.snapshot import MEMO_TYPE
from semipath.store.memos.format import FORMAT, FORMAT_PROPERTY

_OURS = f"{FORMAT_PROPERTY}: {FORMAT}"
_ANY = f"MATCH ()-[m:{MEMO_TYPE} {{{_OURS}}}]->()"

COUNT_TYPE = f"MATCH ()-[m:{MEMO_TYPE}]->() RETURN count(m)"
COUNT_OURS = f"{_ANY} RETURN count(m)"
LIST_QUESTIONS = f"MATCH ()-[m:{MEMO_TYPE}]->() WITH m LIMIT $most RETURN count(m), collect(m.question)"
DELETE_SOME = f"{_ANY} WITH m LIMIT $most DELETE m"
DELETE_OLDEST = f"{_ANY} WITH m ORDER BY m.computed_at LIMIT $most DELETE m"

# Removing a property that a node lacks changes nothing, but takes the node's lock.
AWAIT_LOCKS = f"""
MATCH (n) WHERE elementId(n) IN $ends AND n.{FORMAT_PROPERTY} IS NULL
CALL (n) {{ REMOVE n.{FORMAT_PROPERTY} }} IN TRANSACTIONS OF 1 ROW
"""

# Neo4j reuses ids, so the key must still be the same. MERGE locks both ends before it creates.
WRITE = f"""
UNWIND $rows AS row
MATCH (s) WHERE elementId(s) = row.source AND (row.source_key IS NULL OR s[$key] = row.source_key)
MATCH (t) WHERE elementId(t) = row.target AND (row.target_key IS NULL OR t[$key] = row.target_key)
MERGE (s)-[m:{MEMO_TYPE} {{{_OURS}, question: row.properties.question}}]->(t)
SET m += row.properties, m.computed_at = datetime.realtime()
RETURN count(m)
"""


def find(anchored: bool) -> str:
    return f"{_of_questions(anchored)} RETURN properties(m), elementId(startNode(m)), elementId(endNode(m))"


def delete(anchored: bool) -> str:
    return f"{_of_questions(anchored)} DELETE m"


def _of_questions(anchored: bool) -> str:
    memo = f"[m:{MEMO_TYPE} {{{_OURS}}} WHERE m.question IN $questions]"
    if anchored:
        # Without the first WITH, a plan made while memos are few scans them all.
        return f"MATCH (a) WHERE elementId(a) IN $anchors WITH DISTINCT a MATCH (a)-{memo}-() WITH DISTINCT m"
    return f"MATCH ()-{memo}->()"
