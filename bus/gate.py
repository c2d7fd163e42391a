"""Checks each packet as it arrives, so that only what is wanted takes room in a queue."""

import time
from collections import deque
from collections.abc import Callable, Collection
from typing import NamedTuple

from bus.codec import MAX_PAYLOAD_BYTES, Decoder, Packet
from bus.messages import Message, Refusals
from bus.signing import Verifier


class Rate(NamedTuple):
    per_s: float
    burst: float


# By kind, for each lane. A greeting is answered, so its limit also bounds what is sent.
RATES = {
    "sensor": Rate(1000, 1000),
    "telecommand": Rate(100, 300),
    "clock": Rate(100, 100),
    "hello": Rate(20, 20),
    "tick": Rate(20, 20),
}
_READINGS_REMEMBERED = 64


class Gate:
    """With a `verifier` only signed telecommands pass. `limit_rates` is for real time.

    Each of `devices` has a lane for its readings. Every other message is in the lane of its kind,
    so that made-up device names cannot multiply the lanes.
    """

    def __init__(
        self,
        spacecraft: str,
        verifier: Verifier | None = None,
        *,
        devices: Collection[str] = (),
        limit_rates: bool = False,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.decoder = Decoder(spacecraft)
        self.verifier = verifier
        self.refused = Refusals()
        self._telecommands = f"{spacecraft}/telecommand/"
        self._readings: dict[str, deque[tuple[int, float]]] = {
            device: deque(maxlen=_READINGS_REMEMBERED) for device in devices
        }
        self._rates = RATES if limit_rates else {}
        self._monotonic_s = monotonic_s
        self._allowances: dict[str, tuple[float, float]] = {}

    def lane(self, message: Message) -> str:
        is_known = message.kind == "sensor" and message.device in self._readings
        return f"sensor/{message.device}" if is_known else message.kind

    def admit(self, packet: Packet) -> Message | None:
        """What the broker retained is old, and never passes."""
        is_telecommand = packet.topic.startswith(self._telecommands)
        if packet.retain:
            self.refused.retained += is_telecommand
            return None
        if is_telecommand and not self._is_genuine(packet):
            return None
        if (message := self.decoder.decode(packet)) is None:
            self.refused.malformed += 1
        elif self._is_repeat(message) or not self._is_within_rate(message):
            self.refused.excess += 1
            return None
        return message

    def _is_genuine(self, packet: Packet) -> bool:
        if self.verifier is None or len(packet.payload) > MAX_PAYLOAD_BYTES:
            return True  # The decoder drops what is too large, at no cost.
        verdict = self.verifier.verify(packet.topic, packet.payload)
        self.refused.forged += verdict == "forged"
        self.refused.replayed += verdict == "replayed"
        return verdict == "genuine"

    def _is_repeat(self, message: Message) -> bool:
        """A gyro's angle that came twice would be added twice."""
        if message.kind != "sensor" or (recent := self._readings.get(message.device)) is None:
            return False
        if (stamp := (message.seq, message.time_s)) in recent:
            return True
        recent.append(stamp)
        return False

    def _is_within_rate(self, message: Message) -> bool:
        """A token bucket."""
        if (rate := self._rates.get(message.kind)) is None:
            return True
        lane, now_s = self.lane(message), self._monotonic_s()
        tokens, then_s = self._allowances.get(lane, (rate.burst, now_s))
        tokens = min(rate.burst, tokens + rate.per_s * (now_s - then_s))
        self._allowances[lane] = (tokens - 1 if tokens >= 1 else tokens, now_s)
        return tokens >= 1
