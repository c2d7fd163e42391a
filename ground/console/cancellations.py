"""The targets that were cancelled while the console listened, kept so that they can be put back."""

from collections.abc import Iterable

from msgspec.structs import replace

from bus import messages as msg

MOST_KEPT = 2 * msg.MAX_TARGETS_PER_COMMAND


class Cancellations:
    """`requests` asks again for the pictures that each target still needed, oldest first."""

    def __init__(self) -> None:
        self.requests: dict[str, msg.TargetRequest] = {}

    def hear(self, message: msg.Message) -> None:
        match message:
            # A reply that lists the waiting targets has their count, and a cancellation has none.
            case msg.Reply(accepted=True, target_count=None) if message.targets:
                for state in message.targets:
                    request = replace(state.request, count=max(state.remaining, 1))
                    self.requests.pop(request.name, None)
                    self.requests[request.name] = request
                self._forget(list(self.requests)[:-MOST_KEPT])
            case msg.Reply(accepted=True):
                self._forget(filter(None, message.target_names))
            case msg.PlanReport():
                self._forget(target.name for target in message.targets)

    def _forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.requests.pop(name, None)
