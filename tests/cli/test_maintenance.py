import io
import json
import shutil
import zipfile

import pytest

from gateway.config.variables import expand
from gateway.storage.audit import read_audit
from tests.support.plants import hot_runners, web_page
from tests.support.rig import with_defaults, write_config
from tests.support.tools import free_port

SETPOINT = "m.Zones.Zone_1.Temperature.SetValue"
NAME = "m.Zones.Zone_1.Name"


def alarms(r, name="m"):
    return [alarm.id for alarm in r.plant.devices[name].cells["Operation.ActiveErrors"].value]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
async def r(rig):
    made = await rig(hot_runners("m") | web_page())
    await made.until_status(SETPOINT)
    made.state_dir = made.config.service.state_dir
    return made


async def test_reload_exits_0_only_if_the_gateway_took_the_file(r, command):
    web = r.settings["web"]
    r.settings["web"] = {"listen": f"127.0.0.1:{free_port()}"}
    r.settings["devices"]["m"]["limits"] = {"setpoints": {"max": 240}}
    write_config(r.directory, r.settings)
    assert "will refuse a reload, as web has changed" in (await command("check", r.path)).output
    refused = await command("reload", r.path)
    assert (refused.exit_code, "web cannot change in a reload" in refused.output) == (1, True)
    assert alarms(r) == ["ReloadRefused"] and not r.service.last_reload.taken

    r.settings["web"] = web
    write_config(r.directory, r.settings)
    assert "refuse" not in (await command("check", r.state_dir / ".." / r.path.name)).output
    assert (await command("reload", r.path)).exit_code == 0
    await r.until_status(SETPOINT)
    assert await r.write(SETPOINT, 270.0) == "BadOutOfRange"
    assert alarms(r) == []
    (change,) = read_audit(r.state_dir, 10, action="configure")
    assert (change.target, change.old, "240" in change.new) == ("devices.m.limits.setpoints", "null", True)

    other = shutil.copy(r.path, r.directory / "other.yaml")
    assert "Reload that file" in (await command("reload", other)).output
    r.path.write_text(r.path.read_text().replace('"zones"', '"zone"'))
    assert (await command("reload", r.path)).exit_code == 2
    await r.stop()
    stopped = await command("reload", other)
    assert (stopped.exit_code, "no gateway runs" in stopped.output) == (1, True)


async def test_a_backup_of_a_running_gateway_restores_whole(r, command, tmp_path):
    assert await r.write(NAME, "Düse 1") == "Good"
    archive = tmp_path / "backup.zip"
    assert (await command("backup", r.path, archive)).exit_code == 0
    assert archive.stat().st_mode & 0o077 == 0
    assert zipfile.ZipFile(archive).read("configuration/gateway.yaml") == r.path.read_bytes()
    assert await r.write(NAME, "later") == "Good"
    assert "Stop it first" in (await command("restore", r.path, archive, "--replace")).output
    await r.stop()
    keys = snapshot(r.state_dir / "pki")
    assert "Add --replace" in (await command("restore", r.path, archive)).output
    assert "The earlier state is in" in (await command("restore", r.path, archive, "--replace")).output
    assert len(list(r.state_dir.glob("replaced-*/state.db"))) == 1

    shutil.rmtree(r.state_dir)
    assert (await command("restore", r.path, archive)).exit_code == 0
    assert snapshot(r.state_dir / "pki") == keys
    assert [entry.new for entry in read_audit(r.state_dir, 10, action="write")] == ['"Düse 1"']
    await r.start()
    assert "Düse 1" in str((await r.read(NAME)).value)


async def test_a_backup_keeps_point_tables_of_the_same_name_apart(rig, command, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    r = await rig(hot_runners("m"))
    tables = {"a": "a/points.csv", "b": "a/../b/points.csv", "c": outside / "points.csv"}
    for address, (name, table) in enumerate(tables.items(), start=1):
        (r.directory / table).parent.mkdir(exist_ok=True)
        (r.directory / table).write_text(f"name,table,address,type\n{name},holding,0,uint16\n")
        identity = {"manufacturer": "Acme", "serial_number": name}
        r.settings["devices"][name] = {"driver": "modbus", "link": "m", "address": address, "points": table} | identity
    write_config(r.directory, r.settings)
    result = await command("backup", r.path, outside / "backup.zip")
    assert result.exit_code == 0, result.output
    with zipfile.ZipFile(outside / "backup.zip") as archive:
        for name, folder in {"a": "a", "b": "b", "c": f"elsewhere{outside}"}.items():
            assert f"{name},holding" in archive.read(f"configuration/{folder}/points.csv").decode()


def repacked(content, **changes):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name, data in ({name: old.read(name) for name in old.namelist()} | changes).items():
            new.writestr(name, data)
    return buffer.getvalue()


async def test_a_damaged_backup_changes_nothing(r, command, tmp_path):
    await r.stop()
    archive = tmp_path / "backup.zip"
    assert (await command("backup", r.path, archive)).exit_code == 0
    good = archive.read_bytes()
    middle = zipfile.ZipFile(archive).getinfo("state/state.db").header_offset + 80
    method = good.rindex(b"PK\x01\x02") + 10
    outside = {"manifest.json": json.dumps({"version": 1, "files": ["state.db", "../x"]}), "state/../x": "x"}
    before = snapshot(r.state_dir)
    for content, words in [
        (b"", "damaged"),
        (good[: len(good) // 2], "damaged"),
        (good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :], "damaged"),
        (good[:-6] + b"\xff\xff\xff\x7f" + good[-2:], "points outside"),
        (good[:method] + b"\x0c" + good[method + 1 :], "other than Deflate"),
        (repacked(good, **{"state/state.db": "no database" * 99}), "damaged"),
        (repacked(good, **outside), "outside the state directory"),
        (repacked(good, **{"manifest.json": '{"version": 2}'}), "newer release"),
    ]:
        archive.write_bytes(content)
        result = await command("restore", r.path, archive, "--replace")
        assert (result.exit_code, words in result.output) == (1, True), result.output
        assert snapshot(r.state_dir) == before


async def test_the_support_bundle_has_the_values_and_no_secret(rig, command, tmp_path):
    plant = hot_runners("m")
    endpoint = f"opc.tcp://127.0.0.1:{free_port()}"
    r = await rig(plant, start=False)
    r.settings["devices"]["up"] = {"driver": "opcua", "endpoint": endpoint, "user": "u", "password": "sesame"}
    await r.start()
    await r.until_status(SETPOINT)
    assert (await command("bundle", r.path, tmp_path / "support.zip")).exit_code == 0
    with zipfile.ZipFile(tmp_path / "support.zip") as bundle:
        assert json.loads(bundle.read("devices/m.json"))[SETPOINT.removeprefix("m.")][:2] == [225, "Good"]
        everything = b"".join(map(bundle.read, bundle.namelist()))
    assert endpoint.encode() in everything
    assert b"sesame" not in everything and b"PRIVATE KEY" not in everything


async def test_commands_find_the_variables_of_the_service(command, tmp_path):
    path = write_config(tmp_path, with_defaults({"state_dir": "${HRD_TEST_STATE}"}))
    assert (await command("check", path)).exit_code == 2
    (tmp_path / "environment").write_bytes(b'\xef\xbb\xbf# HRD_TEST_STATE=no\r\nHRD_TEST_STATE = "my state"\r\n')
    assert json.loads((await command("check", path, "--json")).output)["state_dir"] == "my state"


@pytest.mark.parametrize("value", ["", "'", "'a\"", "a" + " " * 30_000 + "b"], ids=len)
def test_only_a_pair_of_quotes_and_outer_spaces_leave_a_variable(value, tmp_path):
    (tmp_path / "environment").write_text(f"BARE= {value}\t\nQUOTED='{value} '\n")
    assert expand("${BARE}|${QUOTED}", tmp_path, secret=False) == f"{value}|{value} "
