import pytest

from tests.cli.running import isolate

EDGES = """source,target,type,time,open,spread
1,2,METRO,60,0.5,10
2,3,METRO,70,0.5,10
3,4,WALK,30,1,0
1,4,BUS,200,0.5,50
"""
NODES = """id,label,name,zone
1,Stop,Olympiades,1
2,Stop,Bercy,1
3,Stop,Châtelet,2
4,Sight,Louvre,2
"""


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    """Every test runs in a folder of its own, with edges.csv and nodes.csv."""
    isolate(monkeypatch, tmp_path)
    (tmp_path / "edges.csv").write_text(EDGES, "utf-8")
    (tmp_path / "nodes.csv").write_text(NODES, "utf-8")
