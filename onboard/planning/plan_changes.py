"""Tells the ground what a new plan holds, what it displaced, and which new targets it left out."""

from collections.abc import Callable, Sequence
from itertools import islice

from config.times import format_utc
from onboard.outbox import Outbox
from onboard.planning.plan import Shot
from onboard.planning.target_book import TargetBook

_MOST_NAMED = 20  # The rest are counted here, and explained by `ListTargets`.
_SAME_PASS_S = 300.0


def same_picture(a: Shot, b: Shot) -> bool:
    return a.request.name == b.request.name and abs(a.utc_s - b.utc_s) < _SAME_PASS_S


def announce_dropped(outbox: Outbox, cause: str, shots: Sequence[Shot]) -> None:
    """For a plan that is given up, with no other to follow it yet."""
    for shot in shots[:_MOST_NAMED]:
        outbox.event(
            "picture_displaced",
            cause,
            target=shot.request.name,
            was_utc=format_utc(shot.utc_s),
            now_utc=None,
        )


def announce_plan(
    outbox: Outbox,
    cause: str,
    book: TargetBook,
    old: Sequence[Shot],
    shots: Sequence[Shot],
    newcomers: Sequence[str],
    why_not: Callable[[str], str | None],
) -> None:
    by_name: dict[str, list[Shot]] = {}
    for shot in shots:
        by_name.setdefault(shot.request.name, []).append(shot)
    displaced = [
        shot
        for shot in old
        if not any(same_picture(shot, new) for new in by_name.get(shot.request.name, ()))
    ]
    outbox.event(
        "planned",
        cause,
        pictures=len(shots),
        targets=len(book.orders),
        left_out=len(book.orders) - len(by_name),
        displaced=len(displaced),
        first_utc=format_utc(shots[0].utc_s) if shots else None,
    )
    for shot in displaced[:_MOST_NAMED]:
        name = shot.request.name
        others = by_name.get(name, [])
        again = next((new for new in others if new.utc_s > shot.utc_s), next(iter(others), None))
        again_utc = format_utc(again.utc_s) if again else None
        outcome = f"it is planned again for {again_utc}" if again else why_not(name)
        outbox.event(
            "picture_displaced",
            f"{cause}: {outcome}",
            target=name,
            was_utc=format_utc(shot.utc_s),
            now_utc=again_utc,
        )
    unplanned = (name for name in dict.fromkeys(newcomers) if name not in by_name)
    left_out = (name for name in unplanned if name in book.orders)
    for name in islice(left_out, _MOST_NAMED):
        outbox.event("target_left_out", why_not(name) or "no pass is free", target=name)
