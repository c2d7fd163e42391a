"""What can go wrong on the bus. Each error's text is one sentence for the user."""


class BusError(Exception):
    """An address or id is wrong, or the broker cannot be used."""


class LinkLostError(BusError):
    """The broker or the other side went away in the middle of a run that cannot do without it."""
