"""What the pictures themselves show: which were lost, and which passes yielded all they needed."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from msgspec.structs import replace

from ground.flying.pictures import Picture
from ground.tally.reasons import moment
from ground.tally.record import Evidence, Note, same_pass

Needs = Mapping[str, int]
"""The pictures that a pass must yield, for each target that needs more than one."""


def mark_lost(
    pictures: Iterable[Picture], losses: Iterable[tuple[str, float]], needs: Needs
) -> list[Picture]:
    """In the order of time. A loss takes the pass of its target that ended nearest to its time."""
    marked = sorted(pictures, key=attrgetter("utc_s"))
    indices: dict[str, list[int]] = {}
    for index, picture in enumerate(marked):
        indices.setdefault(picture.target, []).append(index)
    for target, utc_s in losses:
        kept = (i for i in indices.get(target, ()) if not marked[i].lost)
        nearest = sorted((abs(marked[i].utc_s + marked[i].video_s - utc_s), i) for i in kept)
        for _, index in nearest[: needs.get(target, 1)]:
            if same_pass(marked[index].utc_s, marked[nearest[0][1]].utc_s):
                marked[index] = replace(marked[index], lost=True)
    return marked


def gather_evidence(pictures: Iterable[Picture], needs: Needs) -> dict[str, Evidence]:
    """`pictures` are a simulator's, in the order of time."""
    by_target = attrgetter("target")
    return {
        target: _target_evidence([each for each in own if not each.lost], needs.get(target, 1))
        for target, own in groupby(sorted(pictures, key=by_target), key=by_target)
    }


def _target_evidence(pictures: Sequence[Picture], needed: int) -> Evidence:
    """On the ground a pass counts once. In the sky each picture counts."""
    passes: list[list[Picture]] = []
    flaws = []
    for picture in pictures:
        if picture.hidden_by_earth:
            when = moment(picture.utc_s)
            flaws.append(Note(picture.utc_s, f"the Earth hid it in its picture at {when}"))
        elif passes and not picture.in_sky and same_pass(passes[-1][-1].utc_s, picture.utc_s):
            passes[-1].append(picture)
        else:
            passes.append([picture])
    for taken in passes:
        if len(taken) < needed:
            utc_s, share = taken[0].utc_s, f"{len(taken)} of the {needed} pictures that it needs"
            flaws.append(Note(utc_s, f"its pass at {moment(utc_s)} yielded only {share}"))
    return Evidence(sum(len(taken) >= needed for taken in passes), tuple(flaws))
