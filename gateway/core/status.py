"""The quality of a value and the result of a command, numbered as OPC UA numbers them."""

from enum import IntEnum


class Status(IntEnum):
    """Codes that the gateway gives itself. Codes of an upstream server pass through as plain integers."""

    Good = 0
    GoodLocalOverride = 0x00960000
    UncertainNoCommunicationLastUsableValue = 0x408F0000
    UncertainSubNormal = 0x40950000
    UncertainSimulatedValue = 0x42090000
    BadInternalError = 0x80020000
    BadResourceUnavailable = 0x80040000
    BadCommunicationError = 0x80050000
    BadTimeout = 0x800A0000
    BadShutdown = 0x800C0000
    BadTooManyOperations = 0x80100000
    BadUserAccessDenied = 0x801F0000
    BadRequestCancelledByClient = 0x802C0000
    BadNoCommunication = 0x80310000
    BadWaitingForInitialData = 0x80320000
    BadNodeIdUnknown = 0x80340000
    BadIndexRangeInvalid = 0x80360000
    BadNotReadable = 0x803A0000
    BadNotWritable = 0x803B0000
    BadOutOfRange = 0x803C0000
    BadNotSupported = 0x803D0000
    BadNotFound = 0x803E0000
    BadTypeMismatch = 0x80740000
    BadMethodInvalid = 0x80750000
    BadArgumentsMissing = 0x80760000
    BadConfigurationError = 0x80890000
    BadDeviceFailure = 0x808B0000
    BadSensorFailure = 0x808C0000
    BadOutOfService = 0x808D0000
    BadNoData = 0x809B0000
    BadDataLost = 0x809D0000
    BadInvalidArgument = 0x80AB0000
    BadInvalidState = 0x80AF0000
    BadTooManyArguments = 0x80E50000
    BadNotExecutable = 0x81110000


def is_good(status: int) -> bool:
    return status < 0x40000000


def is_bad(status: int) -> bool:
    return status >= 0x80000000


def status_name(status: int) -> str:
    try:
        return Status(status).name
    except ValueError:
        # Late, as importing asyncua takes longer than all the rest of the command line.
        from asyncua.ua.status_codes import code_to_name_doc

        if status in code_to_name_doc:
            return str(code_to_name_doc[status][0])
        severity = "Good" if is_good(status) else "Bad" if is_bad(status) else "Uncertain"
        return f"{severity}(0x{status:08X})"
