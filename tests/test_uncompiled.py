"""Kernels give the same answers as plain Python, and small work waits for no compiler."""

import ast
import ctypes
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import semipath
from semipath import compiling, uncompiled
from semipath.graph.evaluator.plain_memory import call_at
from semipath.product.opening import OPEN_NODE
from tests.benchmarks import first_answer
from tests.support import both_ways
from tests.support.graphs import graph_of, grid_edges

PACKAGE = Path(semipath.__file__).parent


def _plain_kernels():
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for function in ast.parse(path.read_text("utf-8")).body:
            for decorator in map(ast.unparse, getattr(function, "decorator_list", ())):
                if decorator == "kernel":
                    yield f"{module}.{function.name}"
                elif decorator.startswith("vectorised_as("):
                    yield f"{module}.{decorator.removeprefix('vectorised_as(')[:-1]}"


def _settled(part):
    """Without the times, and the last digits, in which the order of a sum shows."""
    if isinstance(part, dict):
        return {name: _settled(own) for name, own in part.items() if name != "timings_ms"}
    if isinstance(part, list):
        return list(map(_settled, part))
    return pytest.approx(part, rel=1e-12, abs=1e-15) if isinstance(part, float) else part


def test_every_kernel_runs_uncompiled_and_agrees_with_its_machine_code(tmp_path):
    expected = [both_ways.answers(), both_ways.sum_of_derivations()]
    # The machine code of Datalog's joins is shared. Without their marks, no other kernel knows of its own.
    script = (
        "import pathlib, runpy; from semipath import kernel_cache\n"
        f"kernel_cache.mark_for = lambda *_: pathlib.Path({str(tmp_path / 'no' / 'mark')!r})\n"
        "runpy.run_module('tests.support.both_ways', run_name='__main__')"
    )
    environment = os.environ | {"SEMIPATH_COMPILE": "auto"}
    output = subprocess.check_output(
        [sys.executable, "-c", script], env=environment, cwd=Path(__file__).parents[1]
    )
    answers, derivations, kernels_run, compiled = json.loads(output)
    assert set(_plain_kernels()) - set(kernels_run) == set() and len(kernels_run) > 50
    assert compiled == 0
    for found, wanted in zip([*answers, derivations], [*expected[0], expected[1]], strict=True):
        assert json.loads(json.dumps(found), object_hook=_timeless) == _settled(wanted)


def _timeless(entries):
    return {name: own for name, own in entries.items() if name != "timings_ms"}


@pytest.mark.parametrize("kind", first_answer.COMMANDS)
def test_a_command_on_a_small_file_compiles_nothing_and_leaves_no_process(kind, tmp_path):
    environment = os.environ | {"SEMIPATH_COMPILE": "auto", "SEMIPATH_CACHE_DIR": str(tmp_path / "cache")}
    _, path = next(first_answer.files(tmp_path))
    arguments = [*first_answer.COMMANDS[kind].split(), "--graph", path, "--from", "n0", "--to", "n140"]
    # A busy machine must not use up the seconds that uncompiled work is given.
    script = "from semipath import compiling; from semipath.cli.main import main\n"
    script += "compiling.UNCOMPILED_SECONDS = 60; main()"
    subprocess.run(
        [sys.executable, "-c", script, *arguments], env=environment, check=True, capture_output=True
    )
    assert list((tmp_path / "cache").rglob("*.nb?")) == []
    marks = [each.info["environ"] or {} for each in psutil.process_iter(["environ"])]
    assert not any(own.get("SEMIPATH_CACHE_DIR") == environment["SEMIPATH_CACHE_DIR"] for own in marks)


def test_a_run_that_takes_too_long_is_undone():
    def fill(values, stop):
        while not compiling.stopped(stop):
            values[0] += 1

    values = np.array([7], np.int32)
    with pytest.raises(uncompiled.GivenUp):
        uncompiled.attempt(fill, (values, np.zeros(1, np.uint8)), 0.02)
    assert values.tolist() == [7]


def test_work_that_is_given_up_half_way_ends_compiled_with_the_same_answer(tmp_path):
    graph = graph_of(grid_edges(12, lambda: 1))
    expected = semipath.provenance(graph, source=0, target=143, semiring="shortest", weight="w").value
    script = """
import pathlib, sys, semipath
from semipath import compiling, kernel_cache, uncompiled
from tests.support.graphs import graph_of, grid_edges
polls, poll = [], uncompiled.poll
def impatient(stop):
    poll(stop)
    polls.append(uncompiled.is_under_way())
    if sum(polls) % 2 == 0:
        raise TimeoutError
uncompiled.poll, compiling.UNCOMPILED_SECONDS = impatient, 60
kernel_cache.mark_for = lambda *_: pathlib.Path(sys.argv[1])
graph = graph_of(grid_edges(12, lambda: 1))
print(semipath.provenance(graph, source=0, target=143, semiring="shortest", weight="w").value, sum(polls) > 1)
"""
    environment = os.environ | {"SEMIPATH_COMPILE": "auto"}
    output = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "no" / "mark"],
        env=environment,
        cwd=Path(__file__).parents[1],
    )
    assert output.decode() == f"{expected} True\n"


def test_plain_python_calls_no_machine_code_of_a_callee(monkeypatch):
    """While a service warms up, the compiled opener of nodes could otherwise call an evaluator that has no address."""
    address, calls = ctypes.c_int64.from_address(OPEN_NODE.slot).value, []
    assert address > 0 and address in compiling.Callee.plain
    monkeypatch.setitem(compiling.Callee.plain, address, lambda *numbers: calls.append(numbers))
    call_at(address, (1, 2))
    assert calls == [(1, 2)]
