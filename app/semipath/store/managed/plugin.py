"""Builds the Cypher plugin with the Eclipse compiler, which needs no JDK."""

import hashlib
import os
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from semipath.control import Control, Progress
from semipath.drafts import put_in_place
from semipath.errors import SetupError
from semipath.folders import cache_home
from semipath.store.managed.artifacts import LTS, Artifact, cypher_folder, read_lock
from semipath.store.managed.downloads import fetch
from semipath.store.managed.java_runtime import choose_java

JAR_NAME = "semipath.jar"
_BUILDING = "Building the plugin"
_COMPILE_SECONDS = 600
# Enough of the server to compile against, so that a jar for another server is a small download.
_COMPILED_AGAINST = {
    "annotations", "jackson-annotations", "jackson-core", "jackson-databind", "neo4j-common",
    "neo4j-configuration", "neo4j-graphdb-api", "neo4j-kernel", "neo4j-kernel-api", "neo4j-logging",
    "neo4j-procedure-api", "neo4j-resource",
}  # fmt: skip


def write_plugin(destination: str | os.PathLike[str], progress: Progress | None = None) -> Path:
    """Write the jar to a file, or into a folder. It serves 5.26 LTS and the current release alike."""
    path = Path(destination).expanduser()
    if path.is_dir() or path.suffix != ".jar":
        path /= JAR_NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Renamed into place, since a running server reads its plugins' classes as it needs them.
        draft = shutil.copyfile(build_plugin(Control(progress=progress).progress), path.with_suffix(".part"))
        return put_in_place(draft, path)
    except OSError as error:
        raise SetupError(f"{path} cannot be written ({error.strerror}). Name a place that can.") from error


def build_plugin(progress: Progress) -> Path:
    """The jar in the cache, which is named after all that goes into it."""
    sources = cypher_folder() / "src" / "main"
    tools = read_lock("compiler") + [jar for jar in read_lock(LTS.name) if jar.name in _COMPILED_AGAINST]
    jar = cache_home() / "plugins" / f"semipath-{_digest(sources, tools)}.jar"
    if not zipfile.is_zipfile(jar):
        compiler, *class_path = fetch(tools, "Downloading the compiler", progress)
        progress(_BUILDING, 0, None)
        jar.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=jar.parent) as scratch:
            classes = Path(scratch, "classes")
            _compile(compiler, class_path, sources / "java", classes)
            put_in_place(_pack([sources / "resources", classes], Path(scratch, JAR_NAME)), jar)
        progress(_BUILDING, 1, 1)
    return jar


def _files(folder: Path) -> dict[str, Path]:
    return {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()}


def _digest(sources: Path, tools: Sequence[Artifact]) -> str:
    digest = hashlib.sha256("".join(tool.sha256 for tool in tools).encode())
    for name, path in _files(sources).items():
        digest.update(name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _compile(compiler: Path, class_path: Sequence[Path], sources: Path, classes: Path) -> None:
    command: list[str | Path] = [
        *(choose_java(LTS.java_versions).program, "-XX:TieredStopAtLevel=1", "-jar", compiler),
        *("-17", "-proc:none", "-nowarn", "-encoding", "UTF-8"),
        *("-cp", os.pathsep.join(map(str, class_path)), "-d", classes, sources),
    ]
    try:
        outcome = subprocess.run(
            command, capture_output=True, text=True, errors="replace", check=False, timeout=_COMPILE_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise SetupError(
            f"The plugin was not compiled after {_COMPILE_SECONDS} s. Try again when the machine is less busy."
        ) from None
    if outcome.returncode != 0:
        raise SetupError(f"The plugin in {sources} does not compile:\n{outcome.stderr[:4000]}")


def _pack(folders: Sequence[Path], jar: Path) -> Path:
    with zipfile.ZipFile(jar, "w") as archive:
        for folder in folders:
            for name, path in _files(folder).items():
                # A bare ZipInfo has a fixed date, so the same sources give the same bytes.
                archive.writestr(zipfile.ZipInfo(name), path.read_bytes(), zipfile.ZIP_DEFLATED)
    return jar
