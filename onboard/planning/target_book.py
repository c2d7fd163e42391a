"""The targets that the ground has asked for, and how many pictures each still needs."""

import math
from collections import ChainMap
from collections.abc import Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from bus.messages import TargetRequest

MAX_TARGETS = 100_000


@dataclass(slots=True)
class Order:
    """A pass before `rush_until_utc_s` is worth more than a later one."""

    request: TargetRequest
    remaining: int
    rush_until_utc_s: float = -math.inf


class TargetBook:
    """Orders in the sequence in which they came. One leaves the book when it is complete."""

    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self.pictures_taken = 0
        self.last_taken_utc_s: dict[str, float] = {}

    def new_orders(
        self, requests: Iterable[TargetRequest], rush_until_utc_s: float = -math.inf
    ) -> list[Order | None]:
        """None for each that is in the book. A different request under a known name is numbered."""
        new: dict[str, Order] = {}
        listed = []
        orders = ChainMap(new, self.orders)
        for request in requests:
            name, copies = request.name, 1
            while (known := orders.get(request.name)) and known.request != request:
                copies += 1
                request = replace(request, name=f"{name[:190]} ({copies})")
            if not known:
                new[request.name] = Order(request, request.count, rush_until_utc_s)
            listed.append(None if known else new[request.name])
        return listed

    def add(self, requests: Iterable[TargetRequest]) -> list[str]:
        """Return the names of the new ones."""
        new = {order.request.name: order for order in self.new_orders(requests) if order}
        self.orders.update(new)
        return list(new)

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            self.orders.pop(name, None)
            self.last_taken_utc_s.pop(name, None)

    def record_picture(self, name: str, utc_s: float) -> None:
        self.pictures_taken += 1
        if order := self.orders.get(name):
            order.remaining -= 1
            self.last_taken_utc_s[name] = utc_s
            if not order.remaining:
                self.remove([name])

    def retract_picture(self, request: TargetRequest | None, completed: bool) -> Order | None:
        """Return the order that asks for it again, unless its target has been cancelled."""
        self.pictures_taken -= 1
        if request is None:
            return None
        if (order := self.orders.get(request.name)) and order.request == request:
            order.remaining = min(order.remaining + 1, request.count)
            return order
        if not completed or (order := self.new_orders([request])[0]) is None:
            return None
        order.remaining = 1
        self.orders[order.request.name] = order
        return order
