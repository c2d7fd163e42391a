"""Bounds the scheduler's work, by keeping only the best passes where there are very many."""

import numpy as np

from onboard.planning.screening import Passes

MOST_CANDIDATES = 3000
_SLOT_S = 15.0  # about the time from one picture to the next
_MOST_IN_A_SLOT = 32


def shortlist(passes: Passes) -> Passes:
    """In time order: every slot's best, then every slot's second best, until the list is full.

    The best are the promised, then those of most priority, then those nearest to nadir.
    """
    slot = passes.utc_s // _SLOT_S
    order = np.lexsort((np.abs(passes.roll_rad), -passes.priority, ~passes.promised, slot))
    rank = np.arange(len(order)) - np.searchsorted(slot[order], slot[order])
    rank[passes.promised[order]] = -1
    best = np.lexsort((-passes.priority[order], rank))[:MOST_CANDIDATES]
    kept = order[best[rank[best] < _MOST_IN_A_SLOT]]
    return passes.pick(kept[np.argsort(passes.utc_s[kept], kind="stable")])
