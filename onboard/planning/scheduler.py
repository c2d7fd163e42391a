"""Chooses the schedule: a pure, deterministic function of a `Problem`.

Prices from a relaxation guide a beam search, and exchanges polish what it finds. The search ends
early when the relaxation proves that no schedule has more priority.
"""

from typing import Protocol

import numpy as np

from onboard.planning.beam import search_beam
from onboard.planning.exchange import Draft
from onboard.planning.prices import Relaxation
from onboard.planning.problem import Graph, Indices, Problem, Sliced, build_graph

_ROUNDS = 3
_PRICE_STEPS = 25  # in each round
_FULL_EFFORT_NODES = 500  # Beyond this many candidates, each gets less of the search.
_BEAM_WIDTH = 48
_LEAST_BEAM_WIDTH = 6
_SWEEPS = 2
_NOTHING = np.zeros(0, np.intp)


class Scheduler(Protocol):
    def __call__(self, problem: Problem, incumbent: Indices) -> Sliced[Indices]:
        """A schedule for the problem. The `incumbent` holds what the last plan promised."""


def _polish(graph: Graph, chosen: Indices) -> Sliced[Indices]:
    draft = Draft(graph, chosen)
    by_worth = np.argsort(-graph.worth, kind="stable")
    for _ in range(_SWEEPS):
        if not (yield from draft.offer(by_worth)):
            return draft.chosen
    yield from draft.offer(by_worth, evict=False)
    return draft.chosen


def schedule(problem: Problem, incumbent: Indices = _NOTHING) -> Sliced[Indices]:
    """The best schedule found, which is no worse than what still fits of the `incumbent`."""
    size = len(problem.start_s)
    if not size:
        return _NOTHING
    graph = yield from build_graph(problem)
    draft = Draft(graph, _NOTHING)
    yield from draft.offer(incumbent)
    best = yield from _polish(graph, draft.chosen)

    effort = min(1.0, _FULL_EFFORT_NODES / size)
    width = max(_LEAST_BEAM_WIDTH, round(effort * _BEAM_WIDTH))
    relaxation = Relaxation(graph)
    for _ in range(max(1, round(effort * _ROUNDS))):
        for _ in range(_PRICE_STEPS):
            yield from relaxation.step(graph.merit(best))
            yield
            if relaxation.bound <= graph.merit(best) * (1 + 1e-14):
                return best
        found = yield from search_beam(graph, relaxation.prices, width)
        yield
        found = yield from _polish(graph, found)
        best = max(best, found, key=graph.merit)
    return best
