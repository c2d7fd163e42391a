"""The targets that the ground has asked for, and how many pictures each still needs."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from bus.messages import TargetRequest

MAX_TARGETS = 100_000


class Order(NamedTuple):
    """A pass before `rush_until_utc_s` is worth more than a later one."""

    request: TargetRequest
    remaining: int
    rush_until_utc_s: float = -math.inf


def new_orders(
    known: Mapping[str, Order],
    requests: Iterable[TargetRequest],
    rush_until_utc_s: float = -math.inf,
) -> list[Order | None]:
    """None for each that is known. A different request under a known name is numbered."""
    new: dict[str, Order] = {}
    listed = []
    for request in requests:
        name, copies = request.name, 1
        while (
            same := new.get(request.name) or known.get(request.name)
        ) and same.request != request:
            copies += 1
            request = replace(request, name=f"{name[:190]} ({copies})")
        if not same:
            new[request.name] = Order(request, request.count, rush_until_utc_s)
        listed.append(None if same else new[request.name])
    return listed


class TargetBook:
    """Orders in the sequence in which they came. One leaves the book when it is complete."""

    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self.pictures_taken = 0
        self.last_taken_utc_s: dict[str, float] = {}

    def add(self, requests: Iterable[TargetRequest]) -> list[str]:
        """Return the names of the new ones."""
        new = {order.request.name: order for order in new_orders(self.orders, requests) if order}
        self.orders.update(new)
        return list(new)

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            self.orders.pop(name, None)
            self.last_taken_utc_s.pop(name, None)

    def record_picture(self, name: str, utc_s: float) -> None:
        self.pictures_taken += 1
        if order := self.orders.get(name):
            self.orders[name] = order._replace(remaining=order.remaining - 1)
            self.last_taken_utc_s[name] = utc_s
            if order.remaining == 1:
                self.remove([name])

    def retract_picture(self, request: TargetRequest | None, completed: bool) -> Order | None:
        """Return the order that asks for it again, unless its target has been cancelled."""
        self.pictures_taken -= 1
        if request is None:
            return None
        if (order := self.orders.get(request.name)) and order.request == request:
            order = order._replace(remaining=min(order.remaining + 1, request.count))
        elif completed and (order := new_orders(self.orders, [request])[0]):
            order = order._replace(remaining=1)
        else:
            return None
        self.orders[order.request.name] = order
        return order
