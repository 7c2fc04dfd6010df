"""Made-up companies, who owns them and whom they pay, the same on every machine; and five questions about them."""

import datetime
import itertools
import random
from typing import Any

import numpy as np

from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.parameters import settled

_PAYER, _FROZEN, _OWNED = "Alder Trading 1", "Slate Metals 1", "Harbour Freight"
NAMES_ASKED_FOR = _PAYER, _FROZEN, _OWNED
_PAYMENTS = "(:Account {name: $payer})-[p:PAID%s]->%s(:Account {name: $payee})"
_ENDS = {"payer": _PAYER, "payee": _FROZEN}

READY_QUESTIONS: dict[str, dict[str, Any]] = {
    f"Who holds a tenth or more of {_OWNED}, through all chains and circles of ownership?": {
        "match": "(owner)-[:OWNS]->+(:Company {name: $company})",
        "parameters": {"company": _OWNED},
        "mode": "walk",
        "semiring": "real",
        "weight": "share",
        "having": "value >= 0.1",
        "order": "descending",
    },
    "How large a sum can have passed from one account to another, each payment after the one before?": {
        "match": _PAYMENTS % (" WHERE prev IS NULL OR p.day > prev.day", "+"),
        "parameters": _ENDS,
        "semiring": "widest",
        "weight": "amount",
        "critical": True,
    },
    "Which fewest payments would have to be stopped, so that no money reaches a frozen account?": {
        "match": "(:Account {name: $payer})-[:PAID]->+(:Account {frozen: true})",
        "parameters": {"payer": _PAYER},
        "semiring": "boolean",
        "cut": True,
    },
    "Which three chains of large payments cost the least in fees?": {
        "match": _PAYMENTS % (" WHERE p.amount >= $least", "+"),
        "parameters": _ENDS | {"least": 2000},
        "mode": "acyclic",
        "semiring": {"name": "top_k", "k": 3},
        "weight": "fee",
    },
    "How likely is it that some chain of up to five payments clears, and which matter most?": {
        "route": "probability",
        "match": _PAYMENTS % ("", "{1,5}"),
        "parameters": _ENDS,
        "probability": "clears",
        "importance": True,
    },
}
"""Each is a request's fields. `route` names the route, where that is not `provenance`."""

# Each tier's companies are owned by those of the tier before it, and are paid by them.
_TIERS = [
    ["Alder Trading", "Birch Capital", "Cedar Partners", "Dune Ventures"],
    ["Elm Holdings", "Fern Group", "Garnet Holdings", "Heron Group", "Iris Holdings"],
    ["Juniper Shipping", "Kestrel Logistics", "Larch Timber", "Maple Foods", "Nettle Textiles"],
    ["Osprey Marine", "Pine Packaging", "Quartz Glass", "Reed Paper", "Rowan Tools"],
    [_OWNED, "Slate Metals", "Thistle Imports", "Willow Motors"],
]
_FUNDS = ["North Pension Fund", "Coast Investment Trust", "Valley Mutual Fund"]
_FIRST_DAY = datetime.date(2025, 1, 6)

Relationship = tuple[str, str, str, dict[str, Any]]


class _Chance:
    """Only `random()` is drawn, as Python keeps no other method's sequence the same between releases."""

    def __init__(self) -> None:
        self._next = random.Random(3).random

    def between(self, least: int, most: int) -> int:
        return least + int(self._next() * (most - least + 1))

    def some(self, names: list[str], count: int) -> list[str]:
        return sorted(names, key=lambda _: self._next())[:count]


def sample_payments() -> Snapshot:
    """(Fund|Company)-[:OWNS {share}]->(Company)-[:HAS]->(Account)-[:PAID {amount, fee, day, clears}]->(Account)"""
    chance, companies = _Chance(), list(itertools.chain(*_TIERS))
    accounts = _accounts_of(companies)
    having: list[Relationship] = [
        (own, "HAS", account, {}) for own in companies for account in _accounts_of([own])
    ]
    relationships = [*_holdings(chance), *having, *_payments(chance)]
    labelled = {"Fund": _FUNDS, "Company": companies, "Account": accounts}
    names = list(itertools.chain(*labelled.values()))
    tails, kinds, heads, properties = zip(*relationships, strict=True)
    types = sorted(set(kinds))
    frozen = [name in (_FROZEN, "Thistle Imports 2") if name in accounts else None for name in names]
    return Snapshot.build(
        Column.from_values([str(number + 1) for number in range(len(names))]),
        np.array(list(map(names.index, tails))),
        np.array(list(map(names.index, heads))),
        np.array(list(map(types.index, kinds))),
        types,
        {
            name: Column.from_values([own.get(name) for own in properties])
            for name in ("share", "amount", "fee", "day", "clears")
        },
        {"name": Column.from_values(names), "frozen": Column.from_values(frozen)},
        {label: np.isin(names, own) for label, own in labelled.items()},
    )


def _accounts_of(companies: list[str]) -> list[str]:
    return [f"{company} {number}" for company in companies for number in (1, 2)]


def _holdings(chance: _Chance) -> list[Relationship]:
    holdings: list[Relationship] = []
    for owners, tier in itertools.pairwise([_FUNDS, *_TIERS]):
        for company in tier:
            larger = chance.between(50, 70)
            for owner, share in zip(chance.some(owners, 2), (larger, 90 - larger), strict=True):
                holdings.append((owner, "OWNS", company, {"share": share / 100}))
    # These close circles: a company holds a part of its own owners.
    for lower, upper in ((4, 2), (3, 1)):
        for owner, company in zip(_TIERS[lower][:2], chance.some(_TIERS[upper], 2), strict=True):
            holdings.append((owner, "OWNS", company, {"share": 0.1}))
    return holdings


def _payments(chance: _Chance) -> list[Relationship]:
    payments: list[Relationship] = []
    tiers = list(map(_accounts_of, _TIERS))
    for place, payers in enumerate(tiers):
        for payer in payers:
            onward = chance.some(tiers[place + 1], 3) if place + 1 < len(tiers) else []
            others = [account for account in tiers[max(place - 1, 0)] if account != payer]
            for payee in onward + chance.some(others, chance.between(0, 1) * bool(place)):
                day = _FIRST_DAY + datetime.timedelta(10 * place + chance.between(0, 24))
                properties = {
                    "amount": 100 * chance.between(5, 200),
                    "fee": chance.between(1, 40),
                    "day": settled(day),
                    "clears": chance.between(50, 95) / 100,
                }
                payments.append((payer, "PAID", payee, properties))
    return payments
