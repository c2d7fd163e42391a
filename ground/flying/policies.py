"""Who speaks for the ground in a lockstep run: the first upload alone, or an operator."""

from collections.abc import Callable

from msgspec.structs import replace

from bus.messages import SwitchDevice
from config.scenario import Scenario
from ground.flying.uploader import Uploader
from ground.operator.inputs import operator_inputs
from ground.operator.operator import Operator
from ground.upload import upload_commands


def lockstep_sender(
    scenario: Scenario,
    notify: Callable[[str], None],
    planned: Callable[[str, float], None] = lambda name, utc_s: None,
    *,
    gnss: bool = True,
) -> Uploader:
    """`planned` is told of each picture that the ground plans. An operator never has GNSS."""
    manual = scenario.policy == "operator"
    commands = upload_commands(replace(scenario, targets=()) if manual else scenario, "upload")
    if scenario.profile.gnss and (manual or not gnss):
        commands.append(
            SwitchDevice(time_s=0.0, command_id="upload-gnss", name="gnss", state="off")
        )
    if manual:
        return Operator(operator_inputs(scenario), commands, notify, planned)
    return Uploader(commands, notify, real_time=False)
