"""One direction of the bus between the devices and the flight service."""

import heapq
import math
from itertools import count
from typing import NamedTuple

from bus.messages import Message
from sim_bridge.clock import ROUNDING_S
from sim_bridge.randomness import RandomStream


class BusQuality(NamedTuple):
    delay_s: float
    jitter_s: float  # 1 sigma
    loss: float  # the share of QoS 0 messages


class Channel:
    """Each message has its own delay, so only those of one device keep their order.

    One of QoS 1 that is lost comes a round trip later.
    """

    def __init__(self, quality: BusQuality, random: RandomStream) -> None:
        self._quality = quality
        self._random = random
        self._under_way: list[tuple[float, int, Message]] = []
        self._numbers = count()
        self._last_arrival_s: dict[str, float] = {}
        self.perfect = not any(quality)

    @property
    def next_arrival_s(self) -> float:
        return self._under_way[0][0] if self._under_way else math.inf

    @property
    def next_qos_1_arrival_s(self) -> float:
        return min([at_s for at_s, _, message in self._under_way if message.qos], default=math.inf)

    def send(self, message: Message, now_s: float) -> None:
        arrival_s = now_s + self._delay_s()
        if (1 + math.erf(self._random.normal() / math.sqrt(2))) / 2 < self._quality.loss:
            if not message.qos:
                return
            arrival_s += self._delay_s() + self._delay_s()
        arrival_s = max(arrival_s, self._last_arrival_s.get(message.device, 0.0))
        self._last_arrival_s[message.device] = arrival_s
        heapq.heappush(self._under_way, (arrival_s, next(self._numbers), message))

    def arrivals(self, now_s: float) -> list[Message]:
        arrived = []
        while self.next_arrival_s <= now_s + ROUNDING_S:
            arrived.append(heapq.heappop(self._under_way)[2])
        return arrived

    def _delay_s(self) -> float:
        return max(0.0, self._quality.delay_s + self._quality.jitter_s * self._random.normal())
