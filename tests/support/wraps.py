"""Something to put between the bus and the flight core of a `Flight`."""


class Meddler:
    """Each function returns the message, another in its place, or None to lose it."""

    def __init__(self, incoming=lambda message: message, outgoing=lambda message: message):
        self._incoming, self._outgoing = incoming, outgoing
        self.sent = []

    def around(self, core):
        self._core = core
        return self

    def step(self, now, inbox):
        result = self._core.step(now, list(filter(None, map(self._incoming, inbox))))
        self.sent += result.messages
        return result._replace(messages=list(filter(None, map(self._outgoing, result.messages))))
