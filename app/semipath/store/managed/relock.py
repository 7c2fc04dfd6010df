"""Remakes the locks with Maven: `python -m semipath.store.managed.relock [NAME...]`."""

import hashlib
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from semipath.store.managed.artifacts import CURRENT, GDS_GROUP, LOCKS, LTS, Artifact

_BROWSER = "org.neo4j.client:neo4j-browser:5.24.0"
_GDS_MODULES = ("proc", "proc-sysinfo", "opengds-extension", "open-model-catalog", "open-write-services")
ROOTS = {
    "lts": [f"org.neo4j:neo4j:{LTS.version}", _BROWSER],
    "current": [f"org.neo4j:neo4j:{CURRENT.version}", _BROWSER],
    "gds": [
        f"org.neo4j:neo4j:{LTS.version}",
        _BROWSER,
        *(f"{GDS_GROUP}:{module}:2.13.9" for module in _GDS_MODULES),
    ],
    "compiler": ["org.eclipse.jdt:ecj:3.40.0"],
}
# Only Neo4j's import of Parquet files needs it, and the current release names a version that is not on Maven Central.
_EXCLUDED = {f"org.neo4j:neo4j:{CURRENT.version}": "blue.strategic.parquet:parquet-floor"}
_LIST_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:list"
_LISTED_JAR = re.compile(
    r"^ +(?P<group>[^:]+):(?P<name>[^:]+):jar:(?:(?P<classifier>[^:]+):)?(?P<version>[^:]+)"
    r":(?:compile|runtime):(?P<path>.+?\.jar)",
    re.MULTILINE,
)


def _pom(roots: Sequence[str]) -> str:
    return (
        f"<project><modelVersion>4.0.0</modelVersion>{_elements('semipath:lock:1')}"
        f"<dependencies>{''.join(map(_dependency, roots))}</dependencies></project>"
    )


def _dependency(root: str) -> str:
    exclusion = f"<exclusion>{_elements(_EXCLUDED[root])}</exclusion>" if root in _EXCLUDED else ""
    return f"<dependency>{_elements(root)}<exclusions>{exclusion}</exclusions></dependency>"


def _elements(coordinates: str) -> str:
    parts = zip(("groupId", "artifactId", "version"), coordinates.split(":"), strict=False)
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in parts)


def _resolve(roots: Sequence[str]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pom.xml").write_text(_pom(roots), "utf-8")
        options = ["-DincludeScope=runtime", "-DoutputAbsoluteArtifactFilename=true", "-DoutputFile=list.txt"]
        subprocess.run(
            ["mvn", "-B", "-q", "--strict-checksums", _LIST_GOAL, *options], cwd=folder, check=True
        )
        return Path(folder, "list.txt").read_text("utf-8")


def listed_artifacts(listing: str) -> list[Artifact]:
    """The jars in the output of Maven's `dependency:list`, with the sums of the files that it names."""
    artifacts = []
    for found in _LISTED_JAR.finditer(listing):
        content = Path(found["path"]).read_bytes()
        coordinates = found["group"], found["name"], found["version"], found["classifier"] or ""
        artifacts.append(Artifact(*coordinates, len(content), hashlib.sha256(content).hexdigest()))
    return artifacts


def main(names: Sequence[str]) -> None:
    for name in names:
        lines = sorted(artifact.to_line() for artifact in listed_artifacts(_resolve(ROOTS[name])))
        header = "# Made by `python -m semipath.store.managed.relock`: coordinates, bytes, SHA-256."
        (LOCKS / f"{name}.txt").write_text("\n".join([header, *lines, ""]), "utf-8")
        print(f"{name}: {len(lines)} jars")


if __name__ == "__main__":
    main(sys.argv[1:] or list(ROOTS))
