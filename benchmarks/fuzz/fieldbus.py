"""What the PROFINET and PROFIBUS children read from the wire. An error here would end the child, and the whole bus."""

from contextlib import suppress

from benchmarks.fuzz import Target
from gateway.links.image.profibus.link import configured_sizes
from gateway.links.image.profinet import alarms
from gateway.links.image.profinet import packets as profinet_packets
from gateway.links.image.worker.messages import Message


def run_profinet(data):
    from profinet import rt

    from gateway.links.image.profinet.rpc import describe_status

    frame = rt.parse_ethernet_frame(data)
    if not profinet_packets.is_final(data):
        return frame
    activity, _ = profinet_packets.call_identity(data)
    assert len(activity) == 16
    assert describe_status(profinet_packets.status_of(data))
    profinet_packets.reports_other_modules(data)
    return True


def run_profinet_alarms(data):
    """Each answer states its own length, and goes to the device's end of the channel."""
    channel = alarms.AlarmChannel(alarms.LOW, own_reference=1, device_reference=2)
    answers = []
    for now, frame in enumerate(data.split(b"||")):
        channel.is_abort(frame)
        answers += channel.take(frame, now) + channel.repeats(now)
    for answer in answers:
        assert answer.startswith(bytes.fromhex("fe01 0002 0001"))
        assert int.from_bytes(answer[12:14]) == len(answer) - 14
    return answers


def run_profibus(data):
    from pyprofibus import dp
    from pyprofibus.fdl import FdlError, FdlTelegram

    with suppress(ValueError):
        assert Message.decode(data).body == data[13:]
    assert min(configured_sizes(data) or (0,)) >= 0
    body = data[:249]
    accepted = False
    for raw in (data, bytes([0x68, len(body), len(body), 0x68, *body, sum(body) & 0xFF, 0x16])):
        if 0 < (size := FdlTelegram.getSizeFromRaw(raw)) <= len(raw):
            with suppress(FdlError, dp.DpError):
                reply = FdlTelegram.fromRawData(raw[:size])
                if dp.DpTelegram.extractSAP(reply.sae) == dp.DpTelegram.DSAP_SLAVE_DIAG:
                    accepted |= dp.DpTelegram_SlaveDiag_Con.fromFdlTelegram(reply).identNumber >= 0
    return accepted


def _answer(order, status, blocks):
    return bytes([4, 2, 0, 0, order]).ljust(80, b"\1") + bytes.fromhex(status).ljust(20, b"\0") + bytes.fromhex(blocks)


PROFINET = Target(
    run_profinet,
    [
        _answer(0, "de80b500", ""),
        _answer(0x10, "040181db", "8101 0002 0100 8104 0002 0100"),
        bytes(12) + bytes.fromhex("8100 c000 8892 c010") + bytes(40) + bytes.fromhex("0400 35 00"),
    ],
)
_ALARM = bytes.fromhex("fe01 0001 0002 11 11 ffff fffe 001a") + bytes(26)
PROFINET_ALARMS = Target(run_profinet_alarms, [_ALARM + b"||" + _ALARM], ["||"])
PROFIBUS = Target(run_profibus, [bytes.fromhex("81 8a 08 3e 3c 00 0c 00 01 12 34")], longest=260)
