"""A search through the candidates in time order that keeps the most promising partial schedules.

Each partial schedule, or label, obeys every limit. Labels are ranked by their worth less the price
of the counts and reservoirs that they leave used. One that another beats in all ways is dropped.
"""

import numpy as np

from gnc.maths.vectors import Array
from onboard.planning.prices import Prices
from onboard.planning.problem import ROUNDING, Graph, Indices, Sliced

_WORK_PER_SLICE = 24_000  # in labels looked at
_WORK_PER_NODE = 1000
_SETTLED_WIDTHS = 2


class _Labels:
    """Label 0 is the empty schedule. The others are numbered in the order of their last node."""

    def __init__(self, graph: Graph, prices: Prices, width: int) -> None:
        problem = graph.problem
        self._graph, self._prices = graph, prices
        size = 1 + width * len(graph.worth)
        self.size = 1
        self.node = np.full(size, -1, np.intp)
        self.parent = np.zeros(size, np.intp)
        self.worth = np.zeros(size)
        self._end_s = np.full(size, -np.inf)
        # A mark is the debt plus the refill so far, which stays the same as time passes.
        self._marks = np.full((len(problem.reservoirs), size), -np.inf)
        # Of targets that have candidates yet to come: the takings, their price, and a hash of them.
        self._taken = np.zeros((size, len(graph.contested)), np.uint16)
        self._owed = np.zeros(size)
        self._signature = np.zeros(size)
        self._column = {target: i for i, target in enumerate(graph.contested.tolist())}
        self._hashes = [pow(48271, i + 3, 2**31 - 1) for i in range(len(graph.contested))]

    def marks_after(self, labels: Indices, j: int) -> Array:
        problem = self._graph.problem
        marks = self._marks.take(labels, axis=1)
        for row, reservoir in zip(marks, problem.reservoirs, strict=True):
            np.maximum(row, reservoir.refill[j], out=row)
            row += reservoir.use[j]
            if reservoir.upkeep_amounts[-1]:
                row += reservoir.upkeep(problem.start_s[j] - self._end_s[labels])
        return marks

    def best(self, labels: Indices, marks: Array, j: int, width: int) -> Indices:
        """The positions of the `width` most promising, none of them dominated."""
        worth = self.worth[labels]
        cost = self._owed[labels] + self._prices.reservoirs[:, j] @ marks - worth
        order = cost.argsort(kind="stable")[: 2 * width]
        worth, signature = worth[order], self._signature[labels[order]]
        beats = (worth[:, None] >= worth) & (signature[:, None] == signature)
        for row in marks.take(order, axis=1):
            beats &= row[:, None] <= row + ROUNDING
        unbeaten: Indices = order[beats.argmax(axis=0) == np.arange(len(order))]
        return unbeaten[:width]

    def extend(self, labels: Indices, j: int, width: int) -> None:
        """Add node j to the best of those labels that can afford it."""
        problem = self._graph.problem
        target = int(problem.target[j])
        if (column := self._column.get(target)) is not None:
            labels = labels[self._taken[labels, column] < problem.wanted[target]]
        marks = self.marks_after(labels, j)
        ceilings = np.array([r.refill[j] + r.room[j] + ROUNDING / 2 for r in problem.reservoirs])
        affordable = np.flatnonzero((marks <= ceilings[:, None]).all(axis=0))
        if not len(affordable):
            return
        labels, marks = labels[affordable], marks.take(affordable, axis=1)
        kept = self.best(labels, marks, j, width)
        parents, new = labels[kept], slice(self.size, self.size + len(kept))
        self.size = new.stop
        self.node[new], self.parent[new], self._end_s[new] = j, parents, problem.end_s[j]
        self.worth[new] = self.worth[parents] + self._graph.worth[j]
        self._marks[:, new] = marks.take(kept, axis=1)
        self._taken[new] = self._taken[parents]
        self._owed[new], self._signature[new] = self._owed[parents], self._signature[parents]
        if column is not None:
            self._taken[new, column] += 1
            self._owed[new] += self._prices.target[target]
            self._signature[new] += self._hashes[column]

    def close(self, labels: Indices, target: int) -> None:
        """A target's last candidate has passed, so having taken it no longer costs anything."""
        column = self._column[target]
        taken = self._taken[labels, column].astype(float)
        self._owed[labels] -= taken * self._prices.target[target]
        self._signature[labels] -= taken * self._hashes[column]


def search_beam(graph: Graph, prices: Prices, width: int) -> Sliced[Indices]:
    """The best schedule found with `width` labels for each candidate."""
    last_node = {target: j for j, target in enumerate(graph.problem.target.tolist())}
    closing = {last_node[target]: target for target in graph.contested.tolist()}
    labels = _Labels(graph, prices, width)
    settled = np.zeros(1, np.intp)  # the best of the labels that any later candidate can follow
    first_label, recent_from, work = [], 1, 0
    for j, near in enumerate(graph.near):
        first_label.append(labels.size)
        if first_label[near] > recent_from:
            settled = np.concatenate((settled, np.arange(recent_from, first_label[near])))
            recent_from = first_label[near]
            marks = labels.marks_after(settled, j)
            settled = settled[labels.best(settled, marks, j, _SETTLED_WIDTHS * width)]
            work += _WORK_PER_NODE + 20 * width
        fits = graph.follows[j][labels.node[recent_from : labels.size] - near]
        labels.extend(np.concatenate((settled, recent_from + np.flatnonzero(fits))), j, width)
        if j in closing:
            labels.close(np.concatenate((settled, np.arange(recent_from, labels.size))), closing[j])
        work += _WORK_PER_NODE + len(fits)
        if work > _WORK_PER_SLICE:
            work = 0
            yield

    label, path = int(labels.worth[: labels.size].argmax()), []
    while label:
        path.append(labels.node[label])
        label = labels.parent[label]
    return np.array(path[::-1], np.intp)
