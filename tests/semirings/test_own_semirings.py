import operator
import os
import subprocess
import sys
from itertools import combinations, product
from math import inf

import pytest

import semipath
from semipath import Laws
from semipath.errors import InvalidValue, UnsoundAlgorithm
from semipath.limits import Limits
from semipath.semirings.foreign_form import Foreign
from semipath.semirings.registry import resolve
from tests.support import models
from tests.support.graphs import graph_of

CHAIN = graph_of([(0, "R", 1, 2), (1, "R", 2, 3), (0, "R", 2, 9)])


def test_floats_and_tuples_of_floats_run_compiled():
    semipath.register_semiring("own_costs", zero=inf, one=0, plus=min, times=operator.add, rank=float)
    for name in ("own_costs", "triangles", "first_then_second"):
        semiring = resolve(name, Limits())
        assert isinstance(semiring.code([semiring.one]).form, Foreign)
    assert semipath.provenance(CHAIN, source=0, target=2, semiring="own_costs", weight="w").value == 5


def test_the_test_models_keep_their_laws():
    assert all(
        semipath.check_laws(models.MODELS[name].spec) for name in ("shortlex", "triangles", "own_lattice")
    )


def test_whole_zero_and_one_mean_exact_integers():
    semipath.register_semiring("whole", zero=0, one=1, plus=operator.add, times=operator.mul)
    graph = graph_of([(0, "R", 1, 3**30), (1, "R", 2, 3**30)])
    assert semipath.provenance(graph, source=0, target=2, semiring="whole", weight="w").value == 3**60


def test_with_no_star_a_cycle_is_refused_and_not_summed():
    semipath.register_semiring("starless", zero=0, one=1, plus=operator.add, times=operator.mul, unweighted=1)
    graph = graph_of([(0, "R", 1, 1), (1, "R", 2, 1), (2, "R", 2, 1)])
    assert semipath.provenance(graph, source=0, target=1, semiring="starless").value == 1
    with pytest.raises(UnsoundAlgorithm, match="give the semiring a `star`"):
        semipath.provenance(graph, source=0, target=2, semiring="starless")


def test_an_error_in_a_compiled_function_is_not_swallowed():
    def times(a, b):
        return a + b + 0 / (b - 3)

    semipath.register_semiring("fragile", zero=inf, one=0.0, plus=min, times=times)
    with pytest.raises(InvalidValue, match=r"`times`.*ZeroDivisionError"):
        semipath.provenance(CHAIN, source=0, target=2, semiring="fragile", weight="w")


def test_check_laws_prints_a_counterexample(capsys):
    laws = Laws(selective=True, closed=0)
    semipath.register_semiring(
        "signed", zero=inf, one=0, plus=min, times=operator.add, laws=laws, samples=[2, -1]
    )
    assert not semipath.check_laws("signed")
    assert capsys.readouterr().out.splitlines() == [
        "signed breaks 0-closed (powers past a^0 add nothing): a = -1",
        "signed breaks star (a* sums all powers of a): a = -1",
    ]
    semipath.register_semiring("mean", zero=0, one=1, plus=lambda a, b: (a + b) / 2, times=operator.mul)
    assert not semipath.check_laws("mean", [1, 4])
    assert "mean breaks a ⊕ 0 = a: a = 1" in capsys.readouterr().out


def test_each_registration_has_its_own_revision():
    revisions = set()
    for penalty in (1, 2, 2):
        semipath.register_semiring(
            "changing", zero=inf, one=0, plus=min, times=lambda a, b, p=penalty: a + b + p
        )
        revisions.add(resolve("changing", Limits()).revision)
    assert len(revisions) == 3


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(semipath.InvalidRequest, match="built in"):
        semipath.register_semiring("tropical", zero=0, one=1, plus=max, times=min)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (["0a1", "0b1", "0c1"], "no distributive lattice"),
        (["0ab1", "0c1"], "no distributive lattice"),
        (["0a", "0b"], "no distributive lattice"),
        (["0ac1", "0bd1", "ad", "bc"], "no distributive lattice"),
        (["aba"], "cycle"),
    ],
)
def test_an_order_that_is_no_distributive_lattice_is_refused(order, words):
    with pytest.raises(semipath.InvalidRequest, match=words):
        semipath.register_lattice("bad", order)


def test_join_irreducibles_split_into_as_few_chains_as_their_widest_antichain():
    # The down-sets of a zigzag, where picking chains greedily can need three.
    below = {"c": "ab", "d": "a"}
    subsets = ["".join(chosen) for size in range(5) for chosen in combinations("abcd", size)]
    closed = [s for s in subsets if all(set(below.get(element, "")) <= set(s) for element in s)]
    semipath.register_lattice("zigzag", [(x, y) for x, y in product(closed, repeat=2) if set(x) < set(y)])
    lattice = resolve("zigzag", Limits())
    assert sorted(lattice.irreducible_chains) == [["a", "ad"], ["b", "abc"]]
    assert semipath.check_laws("zigzag")


def test_an_entry_point_registers_a_semiring(tmp_path):
    (tmp_path / "ranks.py").write_text(
        "import semipath\nsemipath.register_lattice('ranks', [['low', 'high']])\n"
    )
    (tmp_path / "ranks-1.dist-info").mkdir()
    (tmp_path / "ranks-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: ranks\nVersion: 1\n")
    (tmp_path / "ranks-1.dist-info/entry_points.txt").write_text("[semipath.semirings]\nranks = ranks\n")
    program = "import semipath; print(semipath.check_laws('ranks'))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, text=True) == "True\n"
