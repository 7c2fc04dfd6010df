"""Wrote `watches/`, which is format 1 of a watch and of the record of `write`. It needs an empty Neo4j in NEO4J_URI."""

import os
import shutil
import tempfile
from pathlib import Path

import neo4j

import semipath
from tests.support.service_fixtures import running_service

ASKED = {"source": "0", "pattern": "ROAD+", "weight": "time", "per": "target", "write": {"property": "far"}}
GRAPH = """
CREATE (:Stop {id: '0'})-[:ROAD {time: 1}]->(:Stop {id: '1'})-[:ROAD {time: 2}]->(two:Stop {id: '2'}),
       (two)-[:ROAD {time: 3}]->(:Stop {id: '3'})
"""
COMMITS = ["MATCH ()-[r {time: 2}]->() SET r.time = 2.5", "MATCH ()-[r {time: 3}]->() DELETE r"]

if __name__ == "__main__":
    auth = os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"]
    with (
        tempfile.TemporaryDirectory() as jobs,
        neo4j.GraphDatabase.driver(os.environ["NEO4J_URI"], auth=auth) as driver,
        semipath.connect(writable=["far"]) as graph,
    ):
        driver.execute_query(GRAPH)
        with running_service(graph, jobs_dir=Path(jobs)) as client:
            watch = client.post("/watches", json=ASKED).json()
            for commit in COMMITS:
                driver.execute_query(commit)
                client.get(f"/watches/{watch['id']}")
        [folder] = Path(jobs).iterdir()
        shutil.copytree(folder, Path(__file__).with_name("watches"), ignore=shutil.ignore_patterns("*lock"))
