"""Pointing from rendered frames, starting at the wrong ends of the cameras' ranges."""

import pytest
from msgspec.structs import replace

from config.profile_reader import load_profile
from config.scenario import TruthOverrides
from tests.support.campaigns import rms
from tests.support.flights import Flight, imaging_scenario

pytestmark = pytest.mark.accept


@pytest.mark.parametrize(
    ("craft", "limit_deg"), [("diwata-2", 0.1), ("lapan-a2", 0.2), ("lapan-a3", 0.2)]
)
def test_pictures_from_frames_after_a_bad_start(craft, limit_deg, show):
    camera = load_profile(craft).star_trackers.camera
    errors_deg, focal_errors_px = [], []
    for seed, (gain, exposure) in enumerate([(0, 0), (0, 1), (1, 0), (1, 1)], 301):
        start = {
            "star_source": "frames",
            "star_gain_db": camera.gain_range_db[gain],
            "star_exposure_s": camera.exposure_range_s[exposure],
            "star_focal_px": camera.focal_px + (5 if exposure else -5),
        }
        plan = imaging_scenario(craft, seed, lead_minutes=15, flight=start)
        flight = Flight(replace(plan, truth=TruthOverrides(star_focal_px=camera.focal_px)))
        errors_deg += flight.errors_deg
        changes = [event.details for event in flight.named("star_camera_tuned")]
        focals_px = {c["device"]: c["value"] for c in changes if c["setting"] == "focal_px"}
        assert focals_px
        focal_errors_px += [abs(focal_px - camera.focal_px) for focal_px in focals_px.values()]
    show(
        f"{len(errors_deg)} of 12, {rms(errors_deg):.3f} deg RMS, worst {max(errors_deg):.3f}; "
        f"focal length within {max(focal_errors_px):.2f} px"
    )
    assert len(errors_deg) == 12
    assert max(errors_deg) < limit_deg
    assert max(focal_errors_px) < 0.5
