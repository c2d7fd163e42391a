"""A measured profile flies as a twin, and on the spacecraft that it was measured on."""

import pytest
from msgspec.structs import replace

from config.profile_reader import load_profile
from config.scenario import TruthOverrides
from ground.commissioning.files import write_files
from ground.commissioning.findings import Findings
from ground.commissioning.outcome import conclude
from onboard.store.database import Database
from tests.support import flights
from tests.support.flights import Flight, imaging_scenario, scenario

pytestmark = pytest.mark.accept
AS_BUILT = TruthOverrides(world="as_built")


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("craft", ["diwata-2", "lapan-a3"])
def test_both_take_good_pictures(craft, seed, tmp_path, monkeypatch):
    pictures, store = imaging_scenario(craft, seed, lead_minutes=30), Database.in_memory()
    first_day = scenario(craft, 240, seed=seed, flight={"commission": True}, step_s=60.0)
    findings = Findings(first_day.profile)
    for event in Flight(replace(first_day, truth=AS_BUILT), store=store).events:
        findings.hear(event)
    assert findings.stage == "done"
    write_files(conclude(findings), tmp_path, "Simulated")
    measured = replace(pictures, profile=load_profile("measured.toml", tmp_path))

    twin = Flight(measured)
    # The same seed builds the same spacecraft again, while the flight code reads the new profile.
    built = replace(pictures, truth=AS_BUILT)
    simulator = flights.Simulator
    monkeypatch.setattr(flights, "Simulator", lambda _, sink: simulator(built, sink))
    real = Flight(measured, store=store)
    for name, flight in (("twin", twin), ("real", real)):
        print(craft, seed, name, [f"{error_deg:.3f}" for error_deg in flight.errors_deg])
        assert not flight.named("profile_refuted")
        assert len(flight.errors_deg) == len(pictures.targets)
        assert max(flight.errors_deg) < pictures.profile.camera.pointing_need_deg
