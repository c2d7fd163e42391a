"""All the rules, in the order that they are shown."""

from config.scenario import Scenario
from ground.fitness.energy import power_findings
from ground.fitness.finding import Finding
from ground.fitness.mechanics import inertia_findings, wheel_findings
from ground.fitness.sensing import sensor_findings
from ground.fitness.setting import Setting


def check_spacecraft(scenario: Scenario) -> list[Finding]:
    """Wheels that cannot start leave no turn to time, so the rules that need one are left out."""
    setting = Setting(scenario)
    findings = [*inertia_findings(setting), *wheel_findings(setting)]
    if any(f.rule == "wheels.torque" and f.verdict == "fail" for f in findings):
        return findings
    return [*findings, *sensor_findings(setting), *power_findings(setting)]
