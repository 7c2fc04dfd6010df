"""Marks the tests by what they need, and shares the files between workers so that little is set up twice.

The files stand in one line. The first worker takes them from its front, where those are that use the shared Neo4j
servers, so each server starts once. The others take them from its back, where those are that compile most kernels.
They meet among the short files in the middle, and so end at about the same time.
"""

from collections import defaultdict

import pytest
from xdist.scheduler import LoadFileScheduling

SHARED_SERVERS = {"plugin_server", "stock_server", "database", "disposable_server"}
# The folders that need few kernels come first, since the other workers are still compiling those.
FRONT = ("store", "cypher")
BACK = ("formats", "language", "graph", "compatibility", None, "datalog", "index", "search")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    fixtures_by_file = defaultdict(set)
    for item in items:
        fixtures = set(item.fixturenames)
        fixtures_by_file[item.path] |= fixtures
        # A file that imports `server_with` starts a server of its own.
        if fixtures & SHARED_SERVERS or hasattr(item.module, "server_with"):
            item.add_marker("neo4j")
        if "chromium" in fixtures:
            item.add_marker("browser")

    def place(item):
        folder = item.nodeid.split("/")[1]
        if fixtures_by_file[item.path] & SHARED_SERVERS:
            return 0, FRONT.index(folder) if folder in FRONT else len(FRONT)
        return 1, BACK.index(folder if folder in BACK else None)

    if hasattr(config, "workerinput"):
        items.sort(key=place)


class FromBothEnds(LoadFileScheduling):
    def _assign_work_unit(self, node):
        if node is not self.nodes[0]:
            self.workqueue.move_to_end(next(reversed(self.workqueue)), last=False)
        super()._assign_work_unit(node)


def pytest_xdist_make_scheduler(config, log):
    if config.option.dist != "loadfile":
        return None
    config.option.loadscopereorder = False
    return FromBothEnds(config, log)
