"""A service's recording, made in lockstep and with no broker."""

from bus.in_process import InProcessTransport
from ground.flying.ground_segment import GroundSegment, Observer
from ground.flying.uploader import Uploader
from ground.recording.service import recording_core
from ground.upload import upload_commands
from onboard.service.journal import Journal
from sim_bridge.bridge.lockstep import run_in_process
from sim_bridge.simulator import Simulator


class NoTruth:
    def __getattr__(self, _name):
        return lambda *_: None


def record_service(scenario, folder, *, store=None, limit_bytes=10**8):
    """Return the number of cycles."""
    uploader = Uploader(upload_commands(scenario, "upload"), print, real_time=False)
    station = GroundSegment(uploader, Journal(), Observer())
    transport = InProcessTransport(scenario.profile.name, lambda _: None)
    with recording_core(scenario.profile, store, folder, limit_bytes, print) as core:
        return run_in_process(Simulator(scenario, NoTruth()), station, core, transport)
