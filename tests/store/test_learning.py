"""What the core learns by itself is kept in the store."""

from msgspec.structs import replace

from config.profile_reader import load_profile
from gnc.spacecraft import SpacecraftModel
from onboard.execution.battery_watch import BatteryWatch
from onboard.learnt import Learnt
from onboard.mission.mission import Mission
from onboard.mission.restoring import restore_mission
from onboard.navigation.star_cameras import StarCameras
from onboard.outbox import FailureLog, Outbox
from onboard.store.database import Database
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper


class Learner:
    def __init__(self, store):
        craft, time = SpacecraftModel(load_profile("diwata-2")), Timekeeper()
        outbox = Outbox(time)
        self.ledger = Ledger(store, "diwata-2", outbox)
        self.mission = Mission(craft, FailureLog(time, outbox), outbox)
        self.cameras = StarCameras(craft, time, outbox)
        self.battery = BatteryWatch(self.mission)
        restore_mission(self.ledger, craft.profile, self.mission)
        self.learnt = Learnt(self.ledger, self.mission, self.cameras, self.battery)

    @property
    def state(self):
        return self.mission.parameters, self.cameras.tuning, self.battery.recovering


def test_calibration_tuning_and_a_low_battery_are_kept():
    store = Database.in_memory()
    first = Learner(store)
    before, tuning, _ = first.state
    first.mission.set_parameters(replace(before, tracker_alignment_deg=((0.1, 0.2, 0.3),) * 2))
    cameras = {n: replace(c, gain_db=9.0, hot_px=((3, 4),)) for n, c in tuning.cameras.items()}
    first.cameras.tuning = replace(tuning, cameras=cameras)
    first.battery.update(5.0, before)
    first.learnt.note_changes(before)
    first.ledger.end_cycle(0.0)
    assert Learner(store).state == first.state
    assert first.cameras.tuning != tuning
