import re
from dataclasses import fields
from pathlib import Path

import pytest

from semipath.errors import SetupError
from semipath.limits import Limits
from semipath.service.serving import Service
from semipath.service.settings import ServiceSettings
from tests.service.helpers import grid

OPERATIONS = Path(__file__).parents[2] / "docs" / "operations.md"


def test_the_default_is_loopback_with_no_key():
    settings = ServiceSettings.resolve({})
    assert (settings.host, settings.port, settings.api_key) == ("127.0.0.1", 8000, None)
    assert settings.default_timeout == 30


def test_arguments_overrule_the_environment():
    environment = {
        "SEMIPATH_PORT": "1",
        "SEMIPATH_ALLOWED_HOSTS": "A.example, b.example",
        "SEMIPATH_MAX_K": "5",
    }
    settings = ServiceSettings.resolve(environment, port=2, host=None)
    assert (settings.port, settings.allowed_hosts, settings.limits.k) == (2, ("a.example", "b.example"), 5)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "paths.example"])
def test_any_other_address_needs_a_key_or_a_waiver(host):
    for environment in ({}, {"SEMIPATH_API_KEY": " "}, {"SEMIPATH_ALLOW_NO_KEY": "false"}):
        with pytest.raises(SetupError, match=r"SEMIPATH_API_KEY.*--allow-no-key"):
            ServiceSettings.resolve(environment, host=host)
    assert ServiceSettings.resolve({"SEMIPATH_API_KEY": "k"}, host=host).host == host
    assert ServiceSettings.resolve({}, host=host, allow_no_key=True).api_key is None


@pytest.mark.parametrize(
    ("name", "text"),
    [("PORT", "http"), ("ALLOW_NO_KEY", "maybe"), ("DEFAULT_TIMEOUT", "nan"), ("SHUTDOWN_SECONDS", "-1"),
     ("WARM", "hot"), ("ALLOWED_HOSTS", "http://a.example"), ("MAX_ROWS", "1e6")],
)  # fmt: skip
def test_a_bad_variable_is_named(name, text):
    with pytest.raises(SetupError, match=f"SEMIPATH_{name} is '{text}'"):
        ServiceSettings.resolve({f"SEMIPATH_{name}": text})


def test_the_key_is_in_no_repr_and_no_error():
    assert "hunter2" not in repr(ServiceSettings(api_key="hunter2", query_key="hunter22"))
    with pytest.raises(SetupError, match="ASCII") as caught:
        ServiceSettings(api_key="hunter2é")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("api_key", [None, "same"])
def test_the_key_for_urls_needs_another_main_key(api_key):
    with pytest.raises(SetupError, match="SEMIPATH_QUERY_KEY"):
        ServiceSettings(api_key=api_key, query_key="same")


def test_a_taken_port_is_named(city_service):
    port = city_service.base_url.port
    with (
        pytest.raises(SetupError, match=f"port {port}.*--port"),
        Service(grid(2), ServiceSettings(port=port)),
    ):
        pass


def test_the_manual_has_every_setting_and_every_limit_with_its_default():
    page = OPERATIONS.read_text()
    for field in fields(ServiceSettings):
        assert field.name == "limits" or f"`SEMIPATH_{field.name.upper()}`" in page
    units = {"": 1, " MiB": 1 << 20, " GiB": 1 << 30}
    stated = {
        name.lower(): int(number.replace(",", "")) * units[unit]
        for name, number, unit in re.findall(r"^\| `SEMIPATH_MAX_(\w+)` \| ([\d,]+)( [MG]iB|) \|", page, re.M)
    }
    assert stated == {field.name: field.default for field in fields(Limits)}
