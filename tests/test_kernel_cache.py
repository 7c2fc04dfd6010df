"""Machine code on disk is used again only while all that was compiled into it is the same."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import semipath
from semipath.control import Control

# An edit is a file, a text in it, what replaces that, and a module whose kernels have it compiled in.
EDITS = {
    "silent": ("product/base.py", "SILENT = 2**31 - 2", "SILENT = 2**31 - 3", "search.modes.listing"),
    "keeping": ("semirings/base.py", "ANY, NEW_RANK, NEW_VALUE =", "NEW_RANK, ANY, NEW_VALUE =", "search.labels"),
    "layout": ("graph/evaluator/layout.py", "_WORDS = 5", "_WORDS = 6", "graph.evaluator.machine"),
    "routine": ("product/view.py", "opening[VISITED] += last - first", "opening[VISITED] += 1", "search.tasks"),
    "form": ("semirings/scalar_forms.py", "class MinPlus(", "class  MinPlus(", "search.tasks"),
    "unrelated": ("control.py", "narrow the question", "shorten the question", "search.modes.listing"),
}  # fmt: skip

# Numba is slow to import, so one process loads the copy afresh for each edit.
FOLDERS = """
import importlib.util, json, pathlib, sys, types

def load(module):
    for name in [name for name in sys.modules if name.startswith("semipath")]:
        del sys.modules[name]
    importlib.import_module(f"semipath.{module}")
    kernel = types.SimpleNamespace(__module__=f"semipath.{module}")
    return lambda folder_for=sys.modules["semipath.kernel_cache"].folder_for: folder_for(kernel).name

def write(path, text):
    path.write_text(text, "utf-8")
    pathlib.Path(importlib.util.cache_from_source(path)).unlink(missing_ok=True)

sys.dont_write_bytecode, found = False, {}
for name, (file, old, new, module) in json.loads(sys.argv[1]).items():
    path = pathlib.Path("semipath", file)
    source = path.read_text("utf-8")
    assert old in source, name
    before, running = load(module)(), load(module)
    write(path, source.replace(old, new))
    found[name] = before, running(), load(module)()
    write(path, source)
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """For each edit: the folder before it, in a process that started before it, and after it."""
    home = tmp_path_factory.mktemp("copy")
    shutil.copytree(
        Path(semipath.__file__).parent, home / "semipath", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = os.environ | {"PYTHONPATH": str(home), "SEMIPATH_CACHE_DIR": str(home / "cache")}
    command = [sys.executable, "-c", FOLDERS, json.dumps(EDITS)]
    return json.loads(
        subprocess.run(command, cwd=home, env=environment, stdout=subprocess.PIPE, check=True).stdout
    )


@pytest.mark.parametrize("edit", EDITS)
def test_a_kernel_has_another_folder_just_if_an_edit_is_compiled_into_it(folders, edit):
    before, _, after = folders[edit]
    assert (before == after) == (edit == "unrelated")


@pytest.mark.parametrize("edit", EDITS)
def test_a_process_that_outlives_an_upgrade_keeps_its_old_code_apart(folders, edit):
    before, running, _ = folders[edit]
    assert running == before


def test_a_time_out_that_was_spent_compiling_says_so(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\na,b\n")
    ask = "import semipath; semipath.provenance(semipath.read_graph('edges.csv'), source='a', timeout=0.5)"
    environment = os.environ | {"SEMIPATH_CACHE_DIR": str(tmp_path), "SEMIPATH_COMPILE": "always"}
    run = subprocess.run(
        [sys.executable, "-c", ask], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert "No answer within 0.5 s. Compiling the code for this kind of question took" in run.stderr


def test_any_other_time_out_does_not():
    with pytest.raises(semipath.OutOfTime, match="Raise `timeout`, or narrow"):
        Control(timeout=1, spent=1).check()
