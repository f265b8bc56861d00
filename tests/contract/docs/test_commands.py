"""Each page's commands, in their order, beside a gateway that runs."""

import re
import shlex
import subprocess

import pytest
from cryptography.hazmat.primitives.serialization import Encoding
from typer.main import get_command

from gateway.cli.app import build_app
from gateway.core.errors import GatewayError
from gateway.security.trust import TrustStore
from tests.contract.docs.pages import PAGES, blocks, name_of
from tests.support.certificates import issue
from tests.support.plants import hot_runners, web_page
from tests.support.process import COMMAND
from tests.support.tools import ROOT, run_program

SHOWN_THUMBPRINT = "5b0e7c"


def commands(page, *languages):
    text = "\n".join(block for language in languages for block in blocks(page, language))
    lines = re.findall(r"^(?:\$ )?hrd-gateway ([^>\n]*)", text, re.MULTILINE)  # without a redirection
    return [shlex.split(line, comments=True) for line in lines]


def park_a_certificate(folder):
    client = issue(folder, "Panel")
    with pytest.raises(GatewayError):
        TrustStore(folder / "state").check(client.der)
    authority = issue(folder, "plant-ca", authority=True)
    (folder / "plant-ca.pem").write_bytes(authority.certificate.public_bytes(Encoding.PEM))
    return client.thumbprint[:6]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page, "sh", "console")], ids=name_of)
async def test_commands_run(page, rig, tmp_path):
    r = await rig(hot_runners("mould1") | web_page() | {"history": True})
    await r.until_status("mould1.Zones.Zone_1.Temperature.ActualValue")
    thumbprint = park_a_certificate(tmp_path)
    (tmp_path / "nodesets").mkdir()
    (tmp_path / "password").write_text("a long password\n")
    for arguments in commands(page, "sh", "console"):
        arguments = [thumbprint if word == SHOWN_THUMBPRINT else word for word in arguments]
        with (tmp_path / "password").open() as password:
            status, output, errors = await run_program(*COMMAND, *arguments, cwd=tmp_path, stdin=password)
        assert status == 0, f"{arguments}: {output}{errors}"


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page, "text")], ids=name_of)
def test_commands_that_need_a_real_line_are_at_least_well_formed(page):
    for name, *arguments in commands(page, "text"):
        get_command(build_app()).commands[name].make_context(name, arguments)


def test_make_targets_exist():
    named = {target for page in PAGES for target in re.findall(r"(?:`|^)make (\w+)", page.read_text(), re.MULTILINE)}
    assert {"demo", "test"} <= named
    subprocess.run(["make", "--dry-run", *named], cwd=ROOT, check=True, capture_output=True)
