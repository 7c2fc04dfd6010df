import hashlib

import pytest

from semipath.store.managed.artifacts import LTS, Artifact, cypher_folder, read_lock
from semipath.store.managed.relock import ROOTS, listed_artifacts


@pytest.mark.parametrize("name", ROOTS)
def test_a_lock_holds_its_roots_and_one_version_of_each_jar(name):
    jars = read_lock(name)
    assert set(ROOTS[name]) <= {f"{jar.group}:{jar.name}:{jar.version}" for jar in jars}
    assert len({(jar.group, jar.name, jar.classifier) for jar in jars}) == len(jars)


def test_the_pom_compiles_against_the_locked_release():
    assert f"<version>{LTS.version}</version>" in (cypher_folder() / "pom.xml").read_text()


def test_mavens_listing_becomes_lines_of_a_lock(tmp_path):
    path = tmp_path / "a b.jar"
    path.write_bytes(b"abc")
    listing = f"Resolved:\n   g.h:a:jar:1:compile:{path} -- module a\n   g:b:jar:osx:2:runtime:{path}\n"
    jars = listed_artifacts(listing + f"   g:parent:pom:1:compile:{path}\n")
    digest = hashlib.sha256(b"abc").hexdigest()
    assert [jar.to_line() for jar in jars] == [f"g.h:a:1 3 {digest}", f"g:b:2:osx 3 {digest}"]
    assert [Artifact.from_line(jar.to_line()) for jar in jars] == jars
