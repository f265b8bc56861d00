import json

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML
from typer.testing import CliRunner

from gateway import __version__
from gateway.cli.app import build_app
from gateway.drivers.registry import DRIVERS
from tests.support.tools import ROOT

EXAMPLES = sorted(path for path in (ROOT / "config").glob("*.yaml") if "\ndevices:" in f"\n{path.read_text()}")


def invoke(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(invoke("schema").stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_passes_check_and_the_schema(example, validator):
    result = invoke("check", example, "--json")
    assert result.exit_code == 0, result.output
    assert all(device["points"] for device in json.loads(result.stdout)["devices"].values())
    validator.validate(YAML(typ="safe").load(example))


def test_every_driver_has_an_example():
    used = {device["driver"] for path in EXAMPLES for device in YAML(typ="safe").load(path)["devices"].values()}
    assert used == set(DRIVERS)


@pytest.mark.parametrize(
    "device", [{"driver": "nope"}, {"driver": "nord", "link": "a", "serial_number": 1, "zones": 3}]
)
def test_the_schema_finds_a_wrong_driver_or_key(validator, device):
    assert not validator.is_valid({"devices": {"d": device}})


@pytest.mark.parametrize(
    "settings",
    [
        {"mqtt": {"url": "mqtt://broker.example:1883", "include": "m.*", "exclude": "*.ActualOutput"}},
        {"mqtt": False},
        {"history": {"exclude": "*.ActualOutput"}},
        {"server": {"security": "none", "hostnames": "gw.example", "reverse_connect": "opc.tcp://scada.example:4843"}},
    ],
)
def test_the_schema_takes_the_short_forms_that_check_takes(validator, settings, tmp_path):
    path = tmp_path / "gateway.yaml"
    path.write_text(json.dumps(settings))
    assert invoke("check", path).exit_code == 0
    validator.validate(settings)


def test_check_exits_2_with_file_line_key_and_remedy(tmp_path):
    path = tmp_path / "bad.yaml"
    path.write_text("web: false\nsever: {}\n")
    result = invoke("check", path)
    assert (result.exit_code, result.stderr) == (2, f"{path}:2: sever: unknown key. Did you mean `server`?\n")
    assert json.loads(invoke("check", path, "--json").stdout)["errors"][0]["line"] == 2


def test_init_writes_a_valid_file_and_never_overwrites_one(tmp_path):
    assert invoke("init", tmp_path).exit_code == 0
    assert invoke("check", tmp_path / "gateway.yaml").exit_code == 0
    (tmp_path / "gateway.yaml").write_text("mine")
    assert invoke("init", tmp_path).exit_code == 1
    assert (tmp_path / "gateway.yaml").read_text() == "mine"


def test_drivers_says_what_is_provisional():
    facts = json.loads(invoke("drivers", "--json").stdout)
    assert facts["euromap17"]["provisional"]
    assert "udp" in facts["fe3"]["links"]
    assert all(f"{name}: " in invoke("drivers").stdout for name in ("hbtherm", "nord"))


def test_version():
    assert invoke("--version").stdout == f"hrd-gateway {__version__}\n"
