"""What can be checked of the Docker files with no engine: that they agree with the code."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import typer.main
import yaml

from semipath.cli.main import app
from semipath.service.settings import ServiceSettings
from semipath.store.managed.artifacts import LTS
from semipath.store.managed.settings import PRIVATE
from tests.support.neo4j_fixtures import container_environment

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()
STAGES = dict(re.findall(r"^FROM \S+ AS (\w+)$(.*?)(?=^FROM|\Z)", DOCKERFILE, re.MULTILINE | re.DOTALL))
SERVICES = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
SERVE = json.loads(re.search(r"^CMD (.*)", STAGES["service"], re.MULTILINE)[1])


def test_the_build_context_holds_all_that_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    let_in = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for needed in (
        "pyproject.toml",
        project["project"]["readme"],
        *wheel["packages"],
        *wheel["force-include"],
    ):
        assert any(Path(needed).is_relative_to(path) for path in let_in), needed
    assert re.search(r'"/src\[(\w+)\]"', DOCKERFILE)[1] in project["project"]["optional-dependencies"]


@pytest.mark.parametrize("arguments", [SERVE, re.search(r"bin/semipath (.*)", STAGES["plugin"])[1].split()])
def test_the_command_line_parses_the_images_commands(arguments):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    parsed = command.make_context(command.name, list(arguments)).params
    assert arguments[-1] in map(str, parsed.values())


def test_kernels_are_compiled_by_the_unprivileged_user_who_serves():
    assert list(STAGES)[-1] == "service"
    _, user, as_that_user = re.split(r"^USER (\d+)$", STAGES["service"], flags=re.MULTILINE)
    assert int(user) > 0
    module = find_spec(re.search(r"RUN python -m (\S+)", as_that_user)[1])
    assert '__name__ == "__main__"' in Path(module.origin).read_text()


@pytest.mark.skipif(
    not shutil.which("bash") or sys.platform == "win32", reason="the image's script needs bash"
)
def test_the_plugin_is_copied_to_a_volume_of_plugins(tmp_path):
    script, folder = re.search(r"^COPY (docker/\S+) (\S+)$", STAGES["database"], re.MULTILINE).groups()
    assert f"ENV EXTENSION_SCRIPT={folder}{Path(script).name}" in STAGES["database"]
    assert f"!{script}" in (ROOT / ".dockerignore").read_text().splitlines()
    own, volume = tmp_path / "plugins", tmp_path / "volume"
    own.mkdir()

    def start(folder):
        settings = {"NEO4J_HOME": str(tmp_path), "NEO4J_server_directories_plugins": str(folder)}
        command = ["bash", "-euc", '. "$0"; echo started', ROOT / script]
        return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)

    (own / "semipath.jar").write_text("new")
    assert start(volume).stdout == start(own).stdout == "started\n"
    assert not volume.exists()
    volume.mkdir()
    (volume / "semipath.jar").write_text("old")
    assert (start(volume).stdout, (volume / "semipath.jar").read_text()) == ("started\n", "new")
    (volume / "semipath.jar").unlink()
    (volume / "semipath.jar").symlink_to(tmp_path / "missing" / "semipath.jar")
    refused = start(volume)
    assert refused.stdout == "" and "Mount that volume writable" in refused.stderr


def test_the_two_services_find_each_other():
    neo4j, semipath = SERVICES["neo4j"], SERVICES["semipath"]
    assert f"FROM neo4j:{LTS.version}-community AS {neo4j['build']['target']}" in DOCKERFILE
    assert neo4j["environment"]["SEMIPATH_URL"] == f"http://semipath:{SERVE[-1]}"
    assert neo4j["environment"]["SEMIPATH_API_KEY"] == semipath["environment"]["SEMIPATH_API_KEY"]
    assert neo4j["environment"]["NEO4J_AUTH"] == "neo4j/" + semipath["environment"]["NEO4J_PASSWORD"]
    assert semipath["depends_on"]["neo4j"]["condition"] == "service_healthy"
    assert "test" in neo4j["healthcheck"]
    assert f":{SERVE[-1]}/ready" in STAGES[semipath["build"]["target"]]


def test_the_service_takes_its_variables_and_keeps_jobs_on_a_volume():
    semipath = SERVICES["semipath"]
    of_the_image = dict(re.findall(r"(SEMIPATH_\w+)=(\S+)", STAGES["service"]))
    settings = ServiceSettings.resolve(of_the_image | semipath["environment"], host="0.0.0.0")
    assert semipath["volumes"] == [f"jobs:{settings.jobs_dir}"]
    assert urlsplit(settings.browser_url).netloc + ":7474" in SERVICES["neo4j"]["ports"]


def test_no_secret_has_a_default_and_nothing_leaves_the_machine():
    for name in ("NEO4J_PASSWORD", "SEMIPATH_API_KEY"):
        assert SERVICES["semipath"]["environment"][name].startswith(f"${{{name}:?")
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service["ports"])
    reports_off = container_environment({key: value for key, value in PRIVATE.items() if value == "false"})
    assert reports_off.items() <= SERVICES["neo4j"]["environment"].items()
