"""The locked jars, the Neo4j releases that they make up, and where the plugin's sources lie."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from semipath.errors import SetupError

LOCKS = Path(__file__).parent / "locks"


@dataclass(frozen=True)
class Artifact:
    """One jar. A lock holds it as the line `group:name:version[:classifier] size sha256`."""

    group: str
    name: str
    version: str
    classifier: str
    size: int
    sha256: str

    @classmethod
    def from_line(cls, line: str) -> Self:
        coordinates, size, sha256 = line.split()
        group, name, version, *classifier = coordinates.split(":")
        return cls(group, name, version, "".join(classifier), int(size), sha256)

    def to_line(self) -> str:
        coordinates = filter(None, (self.group, self.name, self.version, self.classifier))
        return f"{':'.join(coordinates)} {self.size} {self.sha256}"

    @property
    def file_name(self) -> str:
        return "-".join(filter(None, (self.name, self.version, self.classifier))) + ".jar"

    @property
    def repository_path(self) -> str:
        return "/".join((*self.group.split("."), self.name, self.version, self.file_name))


def read_lock(name: str) -> list[Artifact]:
    lines = (LOCKS / f"{name}.txt").read_text("utf-8").splitlines()
    return [Artifact.from_line(line) for line in lines if not line.startswith("#")]


@dataclass(frozen=True)
class Release:
    """What differs from one line of Neo4j to the next. Its lock has its name."""

    name: str
    version: str
    main_class: str
    java_versions: tuple[int, ...]
    settings: Mapping[str, str] = field(default_factory=dict)


LTS = Release("lts", "5.26.30", "org.neo4j.server.CommunityEntryPoint", (17, 21))
CURRENT = Release(
    "current",
    "2026.10.2",
    "org.neo4j.server.Neo4jCommunity",
    (21, 25),
    {
        # As in the neo4j.conf of a new install. A database keeps the language that it was created with.
        "db.query.default_language": "CYPHER_25",
        # Left on, these announce the server to the local network.
        "dbms.fleet_manager.enabled": "false",
        "server.fleet_discovery.enabled": "false",
    },
)
RELEASES = {release.name: release for release in (LTS, CURRENT)}
GDS_GROUP = "org.neo4j.gds"


def cypher_folder() -> Path:
    here = Path(__file__).resolve().parent
    for folder in (here / "cypher", here.parents[3] / "cypher"):
        if (folder / "src" / "main").is_dir():
            return folder
    raise SetupError("This copy of Semipath lacks the plugin's sources. Install it again.")
