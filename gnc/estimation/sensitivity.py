"""What a filter's innovations say of errors that it does not allow for.

This is the second stage of Friedland's separate-bias filter. It leaves the filter as it is.
"""

import numpy as np
from numpy.typing import NDArray

from gnc.maths.vectors import Array


class Sensitivity:
    """Column `k` of `errors` is the filter's error if the state `places[k]` began one unit off.

    It has a row for every state, also for those that the filter does not carry.
    """

    def __init__(self, states: int, places: NDArray[np.int_]) -> None:
        self.places = places
        self.errors = np.eye(states)[:, places]
        self.forget_evidence()

    def forget_evidence(self) -> None:
        self._information = np.zeros((len(self.places),) * 2)
        self._score = np.zeros(len(self.places))

    def update(self, H: Array, HP: Array, S_inv: Array, weighted: Array | None) -> None:
        """Follow a measurement that was fused.

        `weighted` is `S_inv` times its residual, or None if that is not to count as evidence.
        """
        signature = H.dot(self.errors[: H.shape[1]])
        whitened = S_inv.dot(signature)
        if weighted is not None:
            self._information += signature.T.dot(whitened)
            self._score += weighted.dot(signature)
        self.errors[: HP.shape[1]] -= HP.T.dot(whitened)

    def weigh(self, shapes: Array) -> tuple[float, Array]:
        """Suppose that the errors are `shapes` times standard normal causes.

        Returns the logarithm of the Bayes factor for that, and the likeliest causes.
        """
        score = self._score.dot(shapes)
        information = shapes.T.dot(self._information).dot(shapes) + np.eye(len(score))
        causes = np.linalg.solve(information, score)
        return float(score.dot(causes) - np.linalg.slogdet(information)[1]) / 2, causes
