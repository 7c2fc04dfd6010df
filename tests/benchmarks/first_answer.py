"""A command on a file of 600 lines with an empty cache, beside the same command run again."""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.benchmarks.measuring import Comparison, seconds
from tests.support.graphs import grid_edges

LINES = 600
COMMANDS = {
    "tropical": "query --semiring tropical --weight weight --paths",
    "top_k": "query --semiring top_k:k=3 --weight weight --paths",
    "real": "query --semiring real --weight share",
    "probability": "probability --probability probability",
}


def files(folder):
    chance = random.Random(1)
    shapes = {
        "random": [(chance.randrange(150), chance.randrange(150)) for _ in range(LINES)],
        "grid": [(source, target) for source, _, target, _ in grid_edges(13, int)],
    }
    for shape, edges in shapes.items():
        lines = (
            f"n{source},n{target},{chance.randint(1, 99)},{chance.randint(30, 95) / 100},{chance.randint(1, 9) / 100}"
            for source, target in edges
        )
        path = folder / f"{shape}.csv"
        path.write_text("\n".join(["source,target,weight,probability,share", *lines, ""]))
        yield shape, path


def first_and_second(arguments):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"SEMIPATH_CACHE_DIR": cache, "SEMIPATH_COMPILE": "auto"}
        command = [Path(sys.executable).with_name("semipath"), *arguments]
        return [
            seconds(lambda: subprocess.run(command, env=environment, capture_output=True, check=True))
            for _ in range(2)
        ]


def rows(data):
    with tempfile.TemporaryDirectory() as folder:
        for shape, path in files(Path(folder)):
            for kind, command in COMMANDS.items():
                arguments = [*command.split(), "--graph", path, "--from", "n0", "--to", "n140"]
                first, second = map(
                    median, zip(*(first_and_second(arguments) for _ in range(3)), strict=True)
                )
                yield Comparison(
                    f"`{kind}` on a {shape} graph, empty cache", first, "run again", second, 1 / 3
                )
