"""FinBench and AdventureWorks as a user of Neo4j would load them: by plain Cypher, with their own labels and keys."""

import csv
import gzip

_NODES = {
    "Account": "accountId: toInteger(row.accountId), isBlocked: toBoolean(row.isBlocked)",
    "Company": "companyId: toInteger(row.companyId), name: row.companyName",
    "Person": "personId: toInteger(row.personId), name: row.personName",
    "Loan": "loanId: toInteger(row.loanId), loanAmount: toFloat(row.loanAmount), balance: toFloat(row.balance)",
    "Medium": "mediumId: toInteger(row.mediumId), isBlocked: toBoolean(row.isBlocked)",
}
# Each file's start and end, as a label and a column, and the relationship between them.
_RELATIONSHIPS = {
    "AccountTransferAccount": (("Account", "fromId"), ("Account", "toId"), "transfer", "amount"),
    "CompanyInvestCompany": (("Company", "investorId"), ("Company", "companyId"), "invest", "ratio"),
    "PersonInvestCompany": (("Person", "investorId"), ("Company", "companyId"), "invest", "ratio"),
    "AccountWithdrawAccount": (("Account", "fromId"), ("Account", "toId"), "withdraw", "amount"),
    "LoanDepositAccount": (("Loan", "loanId"), ("Account", "accountId"), "deposit", "amount"),
    # These have no amount, and so get no such property.
    "PersonOwnAccount": (("Person", "personId"), ("Account", "accountId"), "own", "amount"),
    "CompanyOwnAccount": (("Company", "companyId"), ("Account", "accountId"), "own", "amount"),
    "MediumSignInAccount": (("Medium", "mediumId"), ("Account", "accountId"), "signIn", "amount"),
    "PersonGuaranteePerson": (("Person", "fromId"), ("Person", "toId"), "guarantee", "amount"),
    "PersonApplyLoan": (("Person", "personId"), ("Loan", "loanId"), "apply", "amount"),
}


def finbench_rows(data, name):
    with gzip.open(data / "finbench" / f"{name}.csv.gz", "rt", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="|"))


def parts_rows(data, name):
    with (data / "parts" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def load_finbench(server, data):
    for label, properties in _NODES.items():
        server.run(f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.{label.lower()}Id IS UNIQUE")
        server.run(f"UNWIND $rows AS row CREATE (:{label} {{{properties}}})", rows=finbench_rows(data, label))
    for name, (*ends, kind, number) in _RELATIONSHIPS.items():
        start, end = (f":{label} {{{label.lower()}Id: toInteger(row.{column})}}" for label, column in ends)
        server.run(
            f"""UNWIND $rows AS row MATCH (a{start}) MATCH (b{end})
            CREATE (a)-[:{kind} {{
                {number}: toFloat(row.{number}), createTime: datetime(replace(row.createTime, ' ', 'T'))
            }}]->(b)""",
            rows=finbench_rows(data, name),
        )


def load_parts(server, data):
    server.run("CREATE CONSTRAINT FOR (n:Product) REQUIRE n.productID IS UNIQUE")
    server.run(
        """UNWIND $rows AS row
        CREATE (:Product {productID: toInteger(row[0]), name: row[1], make: row[3] = '1', cost: toFloat(row[8])})""",
        rows=parts_rows(data, "Product"),
    )
    server.run(
        """UNWIND $rows AS row
        MATCH (a:Product {productID: toInteger(row[1])}) MATCH (b:Product {productID: toInteger(row[2])})
        CREATE (a)-[:CONTAINS {
            quantity: toInteger(row[7]), since: date(left(row[3], 10)),
            until: CASE WHEN row[4] <> '' THEN date(left(row[4], 10)) END
        }]->(b)""",
        rows=parts_rows(data, "BillOfMaterials"),
    )
