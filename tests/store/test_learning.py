"""What the core learns by itself is kept in the store."""

from msgspec.structs import replace

from config.profile_reader import load_profile
from gnc.spacecraft import SpacecraftModel
from onboard.execution.battery_watch import BatteryWatch
from onboard.mission.events import Calibrated
from onboard.mission.mission import Mission
from onboard.navigation.star_cameras import StarCameras
from onboard.outbox import Outbox
from onboard.planning.scheduler import schedule
from onboard.store.database import Database
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper


class Learner:
    def __init__(self, store):
        craft, time = SpacecraftModel(load_profile("diwata-2")), Timekeeper()
        outbox = Outbox(time)
        self.ledger = Ledger(store, "diwata-2", outbox)
        self.mission = Mission(craft, schedule, self.ledger, outbox)
        self.cameras = StarCameras(craft, self.ledger, time, outbox)
        self.battery = BatteryWatch(self.ledger)

    @property
    def state(self):
        return self.mission.view.parameters, self.cameras.tuning, self.battery.recovering


def test_calibration_tuning_and_a_low_battery_are_kept():
    store = Database.in_memory()
    first = Learner(store)
    parameters, tuning, _ = before = first.state
    first.mission.apply([Calibrated({"tracker_alignment_deg": ((0.1, 0.2, 0.3),) * 2})])
    cameras = {n: replace(c, gain_db=9.0, hot_px=((3, 4),)) for n, c in tuning.cameras.items()}
    first.cameras.tuning = replace(tuning, cameras=cameras)
    first.cameras.command(replace(parameters, star_source="frames"), frozenset())
    first.mission.apply(first.battery.update(5.0, parameters))
    first.ledger.end_cycle(0.0)
    assert Learner(store).state == first.state
    assert all(now != then for now, then in zip(first.state, before, strict=True))
