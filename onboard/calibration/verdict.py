"""What follows when parts are found not to be as the profile says."""

from config.tolerances import Part
from onboard.mission.events import DoubtsSet, Events
from onboard.mission.view import MissionView
from onboard.outbox import Outbox

_FINDINGS = {
    Part.WHEELS: "the wheels do not turn the body as the profile says",
    Part.GYRO_AXES: "the gyros are not mounted as the profile says",
    Part.GYRO_BIAS: "the gyros' bias or scale is not as the profile says",
    Part.TRACKERS: "the star trackers are not mounted as the profile says",
    Part.MAGNETOMETER: "the magnetometer's bias or scale is not as the profile says",
}


def follow_findings(parts_off: frozenset[Part], mission: MissionView, outbox: Outbox) -> Events:
    """Nothing shows how the camera is mounted, so its figure stands or falls with the rest.

    One part that is off may be that part's own fault, so it takes two, where two can be checked.
    """
    if mission.measured:  # They were measured against these very gyros, and do not move.
        parts_off -= {Part.WHEELS}
    if not (found := parts_off - mission.doubts):
        return
    doubts = mission.doubts | found
    for part in sorted(found):
        reason = f"{_FINDINGS[part]}; it is flown on with as-built tolerances"
        outbox.event("profile_doubted", reason, part=part.value)
    fieldless = "magnetometer" not in set(mission.craft.profile.devices) - mission.failed
    mounted_off = doubts & {Part.WHEELS, Part.GYRO_AXES, Part.TRACKERS}
    refuted = bool(mounted_off) and len(doubts - {Part.GYRO_BIAS}) > 1
    refuted |= fieldless and Part.WHEELS in doubts
    if refuted and Part.CAMERA not in doubts:
        findings = ", and ".join(words for part, words in _FINDINGS.items() if part in doubts)
        outcome = "so it cannot vouch for where the camera points"
        if (
            any(mission.parameters.camera_alignment_deg)
            and mission.parameters.tracker_alignment_deg
        ):
            outcome = "though the camera's alignment has been measured"
        outbox.event("profile_refuted", f"{findings}, {outcome}; commission the spacecraft")
        doubts = frozenset(Part)
    yield DoubtsSet(doubts)
