"""The findings of a spacecraft that is on a broker, by asking it."""

from bus import messages as msg
from bus.errors import LinkLostError
from config.profile import Profile
from ground.commanding import TelecommandClient
from ground.commissioning.findings import Findings


async def ask_spacecraft(client: TelecommandClient, profile: Profile) -> Findings:
    findings = Findings(profile)
    for kind in (msg.GetParameters, msg.GetMeasurements):
        reply = await client.send(command := kind(time_s=0.0, command_id="new"))
        if not reply.accepted:
            raise LinkLostError(f"the spacecraft refused to answer: {reply.reason}")
        findings.take_reply(command, reply)
    findings.failed = set(client.status.failed if client.status else ())
    return findings
