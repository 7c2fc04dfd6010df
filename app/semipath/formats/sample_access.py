"""A made-up directory of users, groups and computers, and five questions about its attack paths."""

import itertools
from typing import Any

import numpy as np

from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot

_TOP, _SELLER = "Domain Admins", "sales-1"
NAMES_ASKED_FOR = _TOP, _SELLER
_ATTACKS = {"match": "(:User {admin: false})-->+(:Group {name: $group})", "parameters": {"group": _TOP}}

READY_QUESTIONS: dict[str, dict[str, Any]] = {
    f"Which users can reach the {_TOP}, and in how few steps?": _ATTACKS
    | {"per": "source", "order": "ascending"},
    "Which relationships expose the most users?": _ATTACKS
    | {"per": "relationship", "measure": "sources", "mode": "walk", "order": "descending"},
    "Which nodes are choke points, which some users cannot avoid?": _ATTACKS
    | {"per": "node", "measure": "cut_off", "having": "value > 1", "order": "descending"},
    "Which removals protect against the most users, for two hours of effort?": _ATTACKS
    | {"per": "source", "cut": {"budget": 2, "cost": "effort"}},
    f"Why can {_SELLER} not reach the {_TOP} by active relationships alone?": {
        "match": "(:User {name: $user})-[r WHERE r.active]->+(:Group {name: $group})",
        "parameters": {"user": _SELLER, "group": _TOP},
        "why_not": True,
    },
}
"""Each is a request's fields."""

# Each group, with the names of its users, their number, and the computers that it administers.
_GROUPS = {
    _TOP: ("admin", 3, []),
    "Help Desk": ("support", 3, ["DESK-1", "DESK-2"]),
    "Engineering": ("engineer", 4, ["BUILD-1", "BUILD-2"]),
    "Contractors": ("contractor", 2, []),
    "Database Admins": ("dba", 1, ["SQL-1"]),
    "Backup Operators": ("backup", 1, ["FILES-1"]),
    "Finance": ("finance", 2, ["LEDGER-1"]),
    "Sales": ("sales", 2, ["CRM-1"]),
    "Visitors": ("visitor", 2, []),
}
_NESTED = [("Contractors", "Engineering")]
_SESSIONS = [
    ("DESK-1", "dba-1"), ("DESK-2", "engineer-1"), ("BUILD-1", "backup-1"), ("BUILD-2", "dba-1"),
    ("SQL-1", "admin-1"), ("FILES-1", "admin-2"), ("FILES-1", "support-1"), ("LEDGER-1", "admin-3"),
    ("CRM-1", "finance-1"),
]  # fmt: skip
_INACTIVE = ("CRM-1", "finance-1")
# The hours of work that it takes to do without a relationship.
_EFFORT = {"HAS_SESSION": 1, "MEMBER_OF": 4, "ADMIN_TO": 8}


def sample_access() -> Snapshot:
    """(User|Group)-[:MEMBER_OF]->(Group)-[:ADMIN_TO]->(Computer)-[:HAS_SESSION]->(User)"""
    members = [
        (f"{role}-{at + 1}", group) for group, (role, count, _) in _GROUPS.items() for at in range(count)
    ]
    administered = [(group, computer) for group, (*_, computers) in _GROUPS.items() for computer in computers]
    by_type = {"MEMBER_OF": members + _NESTED, "ADMIN_TO": administered, "HAS_SESSION": _SESSIONS}
    labelled = {
        "Group": list(_GROUPS),
        "User": [user for user, _ in members],
        "Computer": [computer for _, computer in administered],
    }
    names, pairs = list(itertools.chain(*labelled.values())), list(itertools.chain(*by_type.values()))
    kinds = [kind for kind, own in by_type.items() for _ in own]
    is_admin = {user: group == _TOP for user, group in members}
    return Snapshot.build(
        Column.from_values([str(number + 1) for number in range(len(names))]),
        np.array([names.index(tail) for tail, _ in pairs]),
        np.array([names.index(head) for _, head in pairs]),
        np.array(list(map(sorted(by_type).index, kinds))),
        sorted(by_type),
        {
            "effort": Column.from_values([_EFFORT[kind] for kind in kinds]),
            "active": Column.from_values([pair != _INACTIVE for pair in pairs]),
        },
        {"name": Column.from_values(names), "admin": Column.from_values(list(map(is_admin.get, names)))},
        {label: np.isin(names, own) for label, own in labelled.items()},
    )
