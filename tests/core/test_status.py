from asyncua import ua

from gateway.core.status import Status, status_name


def test_every_status_has_the_number_that_opc_ua_gives_its_name():
    assert {status.name: status.value for status in Status} == {s.name: getattr(ua.StatusCodes, s.name) for s in Status}


def test_a_status_that_the_gateway_only_passes_on_has_its_standard_name():
    assert (status_name(0x80210000), status_name(0x8FFF0000)) == ("BadIdentityTokenRejected", "Bad(0x8FFF0000)")
