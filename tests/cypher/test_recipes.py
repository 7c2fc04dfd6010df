"""The recipes as the page has them, on public data in Neo4j, against answers worked out from the files."""

from collections import Counter
from datetime import UTC, datetime
from itertools import groupby
from operator import itemgetter

import networkx as nx
import numpy as np
import pytest

from tests.docs.pages import ROOT, blocks
from tests.support import finbench
from tests.support.public_graphs import finbench_rows, load_finbench, load_parts, parts_rows


@pytest.fixture(scope="module")
def database(server, service, data):
    load_finbench(server.empty(), data)
    load_parts(server, data)
    return server


def recipes(word):
    return [text for _, text in blocks(ROOT / "docs/recipes.md", "cypher") if word in text]


def test_the_blocked_accounts_within_three_transfers(database, data):
    start, since, until = (
        236720455413661980,
        datetime(2022, 1, 1, tzinfo=UTC),
        datetime(2022, 7, 1, tzinfo=UTC),
    )
    network = nx.DiGraph(
        (int(row["fromId"]), int(row["toId"]))
        for row in finbench_rows(data, "AccountTransferAccount")
        if "2022-01-01" <= row["createTime"] < "2022-07-01"
    )
    blocked = {int(row["accountId"]) for row in finbench_rows(data, "Account") if row["isBlocked"] == "true"}
    near = nx.single_source_shortest_path_length(network, start, cutoff=3)
    expected = sorted((transfers, account) for account, transfers in near.items() if account in blocked)
    for text in recipes("AS transfers"):
        rows = database.run(text, id=start, since=since, until=until)
        assert [(row["transfers"], row["account"]) for row in rows] == expected
    assert (len(recipes("AS transfers")), len(expected)) == (2, 6)


def investments(data):
    """The names by label and key, each one's place, the investments, and the matrix of direct holdings."""
    names = {
        (label, int(row[f"{label.lower()}Id"])): row[f"{label.lower()}Name"]
        for label in ("Company", "Person")
        for row in finbench_rows(data, label)
    }
    place, direct = {key: number for number, key in enumerate(names)}, np.zeros((len(names), len(names)))
    held = [
        (place[label, int(row["investorId"])], place["Company", int(row["companyId"])], float(row["ratio"]))
        for label in ("Company", "Person")
        for row in finbench_rows(data, f"{label}InvestCompany")
    ]
    for investor, owned, ratio in held:
        direct[investor, owned] += ratio
    return names, place, held, direct


def holders_of(data, company):
    """By inverting the matrix of direct holdings."""
    names, place, _, direct = investments(data)
    shares = np.linalg.solve(np.eye(len(names)) - direct, direct[:, place["Company", company]])
    held = sorted(zip(shares.tolist(), names.values(), strict=True), reverse=True)
    return [[name, pytest.approx(share, rel=1e-12)] for share, name in held if share >= 0.25]


# The first owns a part of itself, and the second is one of 203 that all own each other.
@pytest.mark.parametrize("company", [2199023255759, 14293651161127])
def test_the_holders_of_a_quarter(database, data, company):
    rows = [row.values() for row in database.run(recipes("AS holder")[0], id=company)]
    assert rows == holders_of(data, company) and len(rows) == 3


def test_the_holdings_that_carry_most_of_a_company(database, data):
    (names, place, held, direct), company = investments(data), 14293651161127
    chains = np.linalg.inv(np.eye(len(names)) - direct)
    of_people = chains[[label == "Person" for label, _ in names]].sum(axis=0)
    carried = [
        of_people[tail] * ratio * chains[head, place["Company", company]] for tail, head, ratio in held
    ]
    rows = database.run(recipes("AS carried")[0], id=company)
    assert [row["carried"] for row in rows] == pytest.approx(sorted(carried, reverse=True)[:5], rel=1e-10)


def test_plain_cypher_misses_a_holder(database):
    ours, plain = (database.run(text, id=2199023255759) for text in recipes("AS holder"))
    assert {row["holder"] for row in plain} == {row["holder"] for row in ours[:2]}
    assert round(ours[2]["share"], 3) == 0.256


@pytest.mark.parametrize("day", ["2021-07-15", "2021-12-31"])
def test_the_parts_of_a_bicycle(database, data, day):
    products, needed = {row[0]: row for row in parts_rows(data, "Product")}, Counter()
    valid = [row for row in parts_rows(data, "BillOfMaterials") if row[3][:10] <= day <= (row[4][:10] or day)]

    def take_apart(assembly, count):
        for row in valid:
            if row[1] == assembly:
                needed[row[2]] += count * float(row[7])
                take_apart(row[2], count * float(row[7]))

    take_apart("775", 1)
    bought = [(products[part], count) for part, count in needed.items() if products[part][3] == "0"]
    expected = sorted([product[1], count, count * float(product[8])] for product, count in bought)
    ours, plain, [total] = (database.run(text, id=775, day=day) for text in recipes("CONTAINS"))
    assert [row.values() for row in ours] == [row.values() for row in plain] == expected
    assert total["cost"] == pytest.approx(sum(cost for *_, cost in expected)) and total["cost"] > 0


PAYER = 236720455413661980


def test_money_that_moves_forward_in_time(database, data):
    blocked = {int(row["accountId"]) for row in finbench_rows(data, "Account") if row["isBlocked"] == "true"}
    transfers = sorted(finbench_rows(data, "AccountTransferAccount"), key=itemgetter("createTime"))
    chains = Counter()
    for _, at_once in groupby(transfers, itemgetter("createTime")):
        ends = [(int(row["fromId"]), int(row["toId"])) for row in at_once]
        for payee, count in [(payee, chains[payer] + (payer == PAYER)) for payer, payee in ends]:
            chains[payee] += count
    ours, plain = recipes("AS chains")
    expected = sorted([account, count] for account, count in chains.items() if count and account in blocked)
    assert [row.values() for row in database.run(ours, id=PAYER)] == expected
    assert database.run(ours.replace("->+", "->{1,3}"), id=PAYER) == database.run(plain, id=PAYER) != []


def test_the_cut_leaves_cypher_no_path(database):
    [row] = database.run(recipes("cut: true")[0], id=PAYER)
    ids = [relationship.element_id for relationship in row["stop"]]
    left = (
        "MATCH (:Account {accountId: $id})-[t:transfer WHERE NOT elementId(t) IN $ids]->{1,3}(b WHERE b.isBlocked) "
        "RETURN count(*)"
    )
    assert database.run(left, id=PAYER, ids=ids)[0][0] == 0 < database.run(left, id=PAYER, ids=ids[1:])[0][0]
    assert row["isProvenLeast"]


@pytest.mark.parametrize("read", finbench.READS)
def test_a_read_of_finbench_has_the_rows_of_plain_cypher(database, read):
    texts, with_rows = finbench.queries(f"Read {read}:"), 0
    for question in finbench.questions(database, read, 10):
        ours, plain = ([row.values() for row in database.run(text, **question)] for text in texts)
        assert finbench.are_same(ours, plain)
        with_rows += ours not in ([], [[-1]], [[0, 0]])
    assert with_rows


def test_rings_of_payments_are_those_of_plain_cypher(database):
    ours, plain = ([row.values() for row in database.run(text)] for text in finbench.queries("Rings"))
    assert sorted(ours) == sorted(plain) != []
