"""A subscriber that takes little CPU itself."""

import asyncio
import struct
from contextlib import asynccontextmanager

from asyncua import ua
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary

from benchmarks.harness import Subscriber
from gateway.core.tasks import cancel_and_wait

_DOUBLE = ua.VariantType.Double.value
# By a DataValue's mask: the bytes of its status, its two timestamps and their picoseconds.
_SIZE_BEHIND_VALUE = [sum(size for bit, size in enumerate((0, 4, 8, 8, 2, 2)) if mask >> bit & 1) for mask in range(64)]


class Counter(Subscriber):
    """Counts Good Doubles in the encoded message. asyncua's decoder would take more CPU than the servers do."""

    @asynccontextmanager
    async def on(self, *arguments, **options):
        async with super().on(*arguments, **options):
            try:
                yield self
            finally:
                await cancel_and_wait(self._publishing)

    async def _subscribe(self, session, wanted):
        answer = await session.protocol.send_request(ua.CreateSubscriptionRequest(Parameters=wanted))
        self._publishing = asyncio.create_task(self._publish_forever(session.protocol))
        return struct_from_binary(ua.CreateSubscriptionResponse, answer).Parameters

    async def _publish_forever(self, protocol):
        request = ua.PublishRequest()
        while True:
            answer = await protocol.send_request(request, timeout=0)
            nodeid_from_binary(answer)
            struct_from_binary(ua.ResponseHeader, answer)
            subscription, available = struct.unpack("<Ii", answer.read(8))
            answer.skip(4 * max(available, 0))
            sequence, has_news = struct.unpack("<xI8xi", answer.read(17))
            request = ua.PublishRequest()
            if has_news > 0:
                request.Parameters.SubscriptionAcknowledgements = [
                    ua.SubscriptionAcknowledgement(subscription, sequence)
                ]
                assert nodeid_from_binary(answer) == ua.NodeId(
                    ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary
                )
                self._count(answer.read(len(answer)))

    def _count(self, body):
        (count,), position = struct.unpack_from("<5xi", body), 9
        for _ in range(count):
            mask, variant_type = body[position + 4 : position + 6]
            is_double = mask & 1 and variant_type == _DOUBLE
            self.delivered += is_double and not mask & 2  # Without a status, it is Good.
            position += 5 + (9 if is_double else mask & 1) + _SIZE_BEHIND_VALUE[mask]
