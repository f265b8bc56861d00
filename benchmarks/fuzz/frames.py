"""The device protocols. Each input is tried as it is, and with a right checksum, which a fuzzer would seldom hit."""

from functools import partial

from benchmarks.fuzz import Target
from gateway.core.errors import FrameError, RefusedError
from gateway.protocols import arburg, euromap17, fe3, hbtherm, indexed, modbus, telegram
from gateway.protocols.cip import connection, encapsulation, messages, status
from gateway.protocols.nord import parameters, pkw, process


def attempt(parse, *arguments):
    try:
        return parse(*arguments)
    except (FrameError, RefusedError):
        return None


def check_length(measure, data):
    """A frame must end in the same place however the bytes arrive: no part of it is taken for a whole, or for junk."""
    if (length := attempt(measure, data)) is not None:
        assert 0 < length <= len(data)
        assert measure(data[:length]) == length
        assert all(measure(data[:cut]) is None for cut in range(length))


QUERIES = (
    modbus.read_registers(0, 2),
    modbus.read_bytes(0, 1, 4),
    modbus.read_bits(0, 9),
    modbus.write_register(1, 2),
    modbus.write_coils(0, [True]),
)


def run_modbus(data):
    accepted = False
    for query in QUERIES:
        for frame in (data, modbus.rtu_frame(1, data)):
            if (result := attempt(modbus.parse_rtu, 1, query, frame)) is not None:
                accepted = True
                assert modbus.parse_rtu(1, query, frame + b"\x01") == result
        for frame in (data, modbus.mbap_frame(7, 1, data)):
            accepted |= attempt(modbus.parse_mbap, 7, 1, query, frame) is not None
    for framing in ("rtu", "mbap"):
        modbus.explain(framing, False, data)
        modbus.explain(framing, True, data)
    return accepted


VARIANT_QUERIES = (
    modbus.read_registers(0, 2),
    modbus.read_wide(0, 1),
    modbus.read_any_width(0, 1),
    modbus.mask_write(1, 2, 3),
    modbus.loopback(1),
    modbus.read_identification(),
)


def run_modbus_variants(data):
    """ASCII, lenient MBAP and the rarer functions. A reply that one framing takes means the same in the others."""
    accepted = False
    for query in VARIANT_QUERIES:
        parsers = (
            (partial(modbus.parse_ascii, 1, query), modbus.ascii_frame(1, data)),
            (partial(modbus.parse_rtu, 1, query), modbus.rtu_frame(1, data)),
            (partial(modbus.parse_lenient_mbap, 1, query), modbus.mbap_frame(7, 1, data)),
        )
        for parse, _ in parsers:
            attempt(parse, data)
        attempt(modbus.parse_mbap, 7, 1, query, data)
        if (result := attempt(modbus.parse_mbap, 7, 1, query, modbus.mbap_frame(7, 1, data))) is not None:
            accepted = True
            assert all(parse(frame) == result for parse, frame in parsers)
    modbus.mbap_fault(modbus.mbap_frame(7, 1, VARIANT_QUERIES[0].pdu), data)
    for frame in (data, modbus.ascii_frame(1, data)):
        modbus.explain("ascii", False, frame)
        modbus.explain("ascii", True, frame)
    return accepted


def run_telegram(parse, data):
    telegram.explain(data)
    frames = (data, telegram.wrap(telegram.DEVICE + 1, telegram.VALUES, data))
    for frame in frames:
        check_length(telegram.frame_length, frame)
    return any([attempt(parse, frame) for frame in frames])  # noqa: C419 - both are tried


def run_fe3(data):
    accepted = False
    for frame in (data, data + fe3.checksum(data) + fe3.ETX):
        check_length(fe3.reply_length, frame)
        values = attempt(fe3.parse_values, frame, 1) or ()
        assert all(fe3.LOWEST <= value <= fe3.HIGHEST and fe3.mode_of(value) in fe3.Mode for value in values)
        accepted |= bool(attempt(fe3.parse_acknowledge, frame, 1) or values)
    return accepted


def run_euromap17(data):
    accepted = False
    block = data + euromap17.ETX
    for frame in (data, euromap17.STX + block + euromap17.block_check(block)):
        check_length(euromap17.reply_length, frame)
        accepted |= bool(attempt(euromap17.parse_acknowledge, frame))
        if (text := attempt(euromap17.parse_text, frame, 1, "PV")) is not None:
            attempt(euromap17.is_fahrenheit, text)
            accepted |= attempt(euromap17.parse_number, text) is not None
    return accepted


def run_cip(data):
    decoders = (
        encapsulation.decode_unconnected,
        encapsulation.decode_socket_address,
        encapsulation.decode_datagram,
        messages.decode_path,
        messages.decode_identity,
        connection.decode_opened,
        connection.decode_forward_open,
        connection.decode_forward_close,
    )
    results = [attempt(decode, data) for decode in decoders]
    if request := attempt(messages.decode_request, data):
        assert request.encode() == data
    if reply := attempt(messages.decode_reply, data, messages.Service.FORWARD_OPEN):
        assert status.explain(reply)
        assert status.status_of(reply.status)
    stream, taken = bytearray(data), 0
    while packet := encapsulation.take_packet(stream):
        taken += len(packet.encode())
        assert status.explain_encapsulation(packet.status)
        results.append(attempt(encapsulation.decode_unconnected, packet.body))
    assert stream == data[taken:]
    return reply or any(results)


def run_indexed(data):
    accepted = False
    for framing in (indexed.Standard(), indexed.Extended(), indexed.FullMap()):
        accepted |= attempt(framing.decode, data) is not None
        reply = framing.decode(data.ljust(framing.input_size, b"\0")[: framing.input_size])
        assert all(1 <= pump <= framing.motors for pump in reply.status.running)
        assert reply.data_index <= framing.highest_index
    return accepted


PLACE = parameters.Place(102, 1)
PKW_REQUESTS = (
    pkw.read_request(PLACE),
    pkw.read_request(parameters.Place(102)),
    pkw.write_request(PLACE, parameters.Raw(250), ram_only=True, cyclic=True),
    pkw.write_request(PLACE, parameters.Raw(250, 4), ram_only=False, cyclic=False),
)
NORD_IMAGES = (
    process.ImageFormat(4),
    process.ImageFormat(4, module_io=True),
    *(process.ImageFormat(2, values, has_pkw, "big") for has_pkw, values in process.PPO_TYPES.values()),
)


def run_nord(data):
    answers = [attempt(pkw.answer_to, request, data) for request in PKW_REQUESTS]
    answers.append(attempt(parameters.decode_value, data))
    for raw in filter(None, answers):
        assert parameters.decode_value(parameters.encode_value(raw)) == raw
    for layout in NORD_IMAGES:
        attempt(layout.decode, data, 1)
        image = data.ljust(layout.size, b"\0")[: layout.size]
        found = layout.decode(image, 2)
        assert layout.encode(found) == image[layout.telegram_area(2)]
        assert process.state_of(found.word) in process.State
    return any(answers)


_TRIAD = connection.Triad(1, 2, 3)
_REFUSAL = messages.Reply(messages.Service.FORWARD_OPEN, 1, (0x0127, 22)).encode()
_OPEN = connection.ForwardOpen(_TRIAD, 5, 20_000, 22, 20_000, 18, 32, connection.connection_path(1, 150, 100))

MODBUS = Target(run_modbus, [*map(bytes.fromhex, ("030400010002", "0102ff01", "0600010002", "000700000005010402002a"))])
MODBUS_VARIANTS = Target(
    run_modbus_variants,
    [*map(bytes.fromhex, ("030400010002", "16000100020003", "0800000001", "2b0e0101000002 000141 010142"))],
    [":", "\r\n", ":01030400010002F5\r\n", ":0183027A\r\n"],
    longest=300,
)
HBTHERM = Target(partial(run_telegram, lambda frame: hbtherm.parse_reply(frame, 1)), [b"2295-012p@@r"], longest=220)
ARBURG = Target(
    partial(run_telegram, lambda frame: arburg.parse_reply(frame, 1, 2)), [b"`2295a`0400ed"], ["2295a`"], longest=220
)
FE3 = Target(run_fe3, [b"G01=02300-0047", b"G01\x06\x03"], ["00000", "-", "=", "\x15"], longest=1100)
EUROMAP17 = Target(run_euromap17, [b"01PV-229.5", b"01PV>10081", b"\x06"], ["01PV", "\x02", "\x04", "81"], longest=300)
CIP = Target(
    run_cip,
    [
        encapsulation.Packet(0x6F, 1, encapsulation.encode_unconnected(_REFUSAL)).encode(),
        encapsulation.encode_datagram(1, 2, bytes(16)),
        encapsulation.encode_socket_address("239.192.1.1", 2222),
        messages.Identity(1, 12, 3, 1, 2, 0, 4711, "Adapter").encode(),
        messages.object_path(101, 0, 700),
        _OPEN.request().data,
        _REFUSAL,
    ],
)
NORD = Target(run_nord, [bytes.fromhex("444e 0000 0000 00c8"), bytes.fromhex("244e 0000 0001 0000")], longest=110)
INDEXED = Target(run_indexed, [bytes(range(16)), bytes(range(24)), bytes(496)])
