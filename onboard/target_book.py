"""The targets that the ground has asked for, and how many pictures each still needs."""

from collections.abc import Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from bus.messages import TargetRequest

MAX_TARGETS = 100_000


@dataclass(slots=True)
class Order:
    request: TargetRequest
    remaining: int


class TargetBook:
    """Orders in the sequence in which they came. One leaves the book when it is complete."""

    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self.pictures_taken = 0

    def add(self, requests: Iterable[TargetRequest]) -> int:
        """Return how many were new. Another place under a known name gets a number after it."""
        before = len(self.orders)
        for request in requests:
            name, copies = request.name, 1
            while (known := self.orders.get(request.name)) and known.request != request:
                copies += 1
                request = replace(request, name=f"{name[:190]} ({copies})")
            self.orders.setdefault(request.name, Order(request, request.count))
        return len(self.orders) - before

    def record_picture(self, name: str) -> None:
        self.pictures_taken += 1
        if order := self.orders.get(name):
            order.remaining -= 1
            if not order.remaining:
                del self.orders[name]
