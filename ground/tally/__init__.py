"""Each target's fate: heard on the bus, held against the truth, and summed up."""

from ground.tally.tally import Tally

__all__ = ["Tally"]
