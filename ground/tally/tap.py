"""A tally that listens to packets as they are recorded, so that it and the recording agree."""

from bus.codec import Decoder, Packet
from config.scenario import Scenario
from ground.tally.tally import Tally
from ground.upload import target_request

TOPICS = ("/status/", "/event/", "/telecommand/", "/reply/")


class TallyTap:
    def __init__(self, scenario: Scenario) -> None:
        self.tally = Tally()
        manual = scenario.policy == "operator"
        self.tally.expect(map(target_request, scenario.targets), manual=manual)
        self._decoder = Decoder(scenario.profile.name)
        self._prefixes = tuple(scenario.profile.name + part for part in TOPICS)

    def __call__(self, packet: Packet) -> None:
        if packet.topic.startswith(self._prefixes) and (message := self._decoder.decode(packet)):
            self.tally.hear(message)
