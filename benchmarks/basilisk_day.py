"""The simulator's peer: Basilisk holds a momentum-biased spacecraft at nadir with its own modules.

It runs in a venv of its own and imports nothing of Onboard's. It has J2, gravity gradient, three
wheels, three torquers and a dipole field, and steers from the true state, with no estimator. It
prints what it achieved as JSON, and fails if that is not nadir.
"""

import argparse
import json
import math
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    hillPoint,
    mrpFeedback,
    mtbMomentumManagement,
    rwMotorTorque,
    tamComm,
)
from Basilisk.simulation import (
    GravityGradientEffector,
    MtbEffector,
    gravityEffector,
    magneticFieldCenteredDipole,
    magnetometer,
    reactionWheelStateEffector,
    simpleNav,
    spacecraft,
)
from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass
from sgp4.api import Satrec

Profile = dict[str, Any]

_STEP_S = 0.25
_LOG_STEP_S = 10.0
_RAD_S_PER_RPM = math.pi / 30
_EARTH_GM_M3_S2 = 3.986004418e14
_EARTH_RADIUS_M = 6378137.0
_J2 = 1.082616e-3
_DIPOLE_T = (-29350e-9, -1410e-9, 4545e-9)  # IGRF's g10, g11 and h11
_FIELD_RADIUS_M = 6371200.0
_MASS_KG = 100.0  # Gravity is the only force, so it has no effect.
_BANDWIDTH_RAD_S = 0.3
_DUMPING_GAIN_PER_S = 1e-3
_START_BELOW_BIAS_RPM = 400
_NADIR_LIMIT_DEG = 0.3
_BIAS_LIMIT_RPM = 300
# Its rows are up, ahead and the orbit normal. The camera looks along +z and the bias is on +y.
_HILL_FROM_BODY = np.array([[0.0, 0.0, -1.0], [1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


def _nanoseconds(time_s: float) -> int:
    return round(time_s * 1e9)


def _hill_from_inertial(position_m: np.ndarray, velocity_m_s: np.ndarray) -> np.ndarray:
    normal = np.cross(position_m, velocity_m_s)
    rows = np.array([position_m, np.cross(normal, position_m), normal])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


class BasiliskFlight:
    """Basilisk keeps bare pointers, so every module and message is held as an attribute."""

    def __init__(self, profile: Profile, elements: Satrec) -> None:
        self._profile = profile
        self._axes = np.array(list(profile["wheels"]["axes"].values()), float)
        is_bias = [name == profile["bias"]["wheel"] for name in profile["wheels"]["axes"]]
        self._is_bias = np.array(is_bias)
        self._build_craft(elements)
        self._build_wheels()
        self._build_magnetics()
        self._build_pointing()
        self._build_momentum_management()

    def fly(self, duration_s: float) -> dict[str, float]:
        """Return the worst errors of the second half of the flight."""
        states = self._craft.scStateOutMsg.recorder(_nanoseconds(_LOG_STEP_S))
        speeds = self._wheels.rwSpeedOutMsg.recorder(_nanoseconds(_LOG_STEP_S))
        simulation = SimulationBaseClass.SimBaseClass()
        task = simulation.CreateNewTask("cycle", _nanoseconds(_STEP_S))
        simulation.CreateNewProcess("flight").addTask(task)
        for module in (
            *(self._wheels, self._craft, self._field, self._torquers, self._gradient),
            *(self._navigation, self._magnetometer, self._field_reading),
            *(self._nadir, self._error, self._feedback, self._allocation, self._momentum),
            *(states, speeds),
        ):
            simulation.AddModelToTask("cycle", module)
        simulation.InitializeSimulation()
        simulation.ConfigureStopTime(_nanoseconds(duration_s))
        simulation.ExecuteSimulation()

        late = states.times() >= _nanoseconds(duration_s / 2)
        sigma, position_m = states.sigma_BN[late], states.r_BN_N[late]
        square = (sigma**2).sum(axis=1, keepdims=True)
        across = np.cross(sigma, [0.0, 0.0, 1.0])
        turn = (8 * np.cross(sigma, across) + 4 * (1 - square) * across) / (1 + square) ** 2
        camera = turn + np.array([0.0, 0.0, 1.0])
        down = -position_m / np.linalg.norm(position_m, axis=1, keepdims=True)
        error_rad = 2 * np.arcsin(np.linalg.norm(camera - down, axis=1) / 2)
        rpm = speeds.wheelSpeeds[late, : len(self._axes)] / _RAD_S_PER_RPM
        bias_rpm = self._profile["bias"]["speed_rpm"] * self._is_bias
        return {
            "flown_s": float(states.times()[-1] / 1e9),
            "nadir_error_deg": float(np.degrees(error_rad.max())),
            "wheel_error_rpm": float(np.abs(rpm - bias_rpm).max()),
        }

    def _build_craft(self, elements: Satrec) -> None:
        self._gravity = gravityEffector.SphericalHarmonicsGravityModel()
        self._gravity.cBar = [[1.0], [0.0, 0.0], [-_J2 / math.sqrt(5), 0.0, 0.0]]
        self._gravity.sBar = [[0.0], [0.0, 0.0], [0.0, 0.0, 0.0]]
        self._gravity.maxDeg = 2
        self._gravity.muBody, self._gravity.radEquator = _EARTH_GM_M3_S2, _EARTH_RADIUS_M
        self._earth = gravityEffector.GravBodyData()
        self._earth.planetName, self._earth.isCentralBody = "earth", True
        self._earth.mu, self._earth.radEquator = _EARTH_GM_M3_S2, _EARTH_RADIUS_M
        self._earth.gravityModel = self._gravity

        position_m, velocity_m_s = 1e3 * np.array(elements.sgp4_tsince(0.0)[1:])
        body_from_inertial = _HILL_FROM_BODY.T @ _hill_from_inertial(position_m, velocity_m_s)
        rate_rad_s = np.cross(position_m, velocity_m_s) / (position_m @ position_m)
        self._craft = spacecraft.Spacecraft()
        self._craft.gravField.gravBodies = spacecraft.GravBodyVector([self._earth])
        hub = self._craft.hub
        hub.mHub, hub.IHubPntBc_B = _MASS_KG, self._profile["body"]["inertia_kg_m2"]
        hub.r_CN_NInit, hub.v_CN_NInit = position_m.tolist(), velocity_m_s.tolist()
        hub.sigma_BNInit = RigidBodyKinematics.C2MRP(body_from_inertial).tolist()
        hub.omega_BN_BInit = (body_from_inertial @ rate_rad_s).tolist()
        self._gradient = GravityGradientEffector.GravityGradientEffector()
        self._gradient.addPlanetName(self._earth.planetName)
        self._craft.addDynamicEffector(self._gradient)

    def _build_wheels(self) -> None:
        wheels, count = self._profile["wheels"], len(self._axes)
        start_rpm = (self._profile["bias"]["speed_rpm"] - _START_BELOW_BIAS_RPM) * self._is_bias
        self._wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self._rotors = [reactionWheelStateEffector.RWConfigPayload() for _ in range(count)]
        for rotor, axis, rpm in zip(self._rotors, self._axes, start_rpm, strict=True):
            rotor.RWModel = reactionWheelStateEffector.BalancedWheels
            rotor.gsHat_B, rotor.Js = axis.tolist(), wheels["rotor_inertia_kg_m2"]
            rotor.Omega, rotor.u_max = float(rpm * _RAD_S_PER_RPM), wheels["max_torque_nm"]
            rotor.Omega_max = wheels["max_speed_rpm"] * _RAD_S_PER_RPM
            rotor.P_max = rotor.betaStatic = -1.0  # off
            self._wheels.addReactionWheel(rotor)
        self._craft.addStateEffector(self._wheels)
        layout = messaging.RWArrayConfigMsgPayload()
        layout.numRW, layout.GsMatrix_B = count, self._axes.ravel().tolist()
        layout.JsList = [wheels["rotor_inertia_kg_m2"]] * count
        layout.uMax = [wheels["max_torque_nm"]] * count
        self._wheel_layout = messaging.RWArrayConfigMsg().write(layout)

    def _build_magnetics(self) -> None:
        self._field = magneticFieldCenteredDipole.MagneticFieldCenteredDipole()
        self._field.g10, self._field.g11, self._field.h11 = _DIPOLE_T
        self._field.planetRadius = _FIELD_RADIUS_M
        self._field.addSpacecraftToModel(self._craft.scStateOutMsg)

        coils = self._profile["coils"]
        layout = messaging.MTBArrayConfigMsgPayload()
        layout.numMTB = len(coils)
        layout.GtMatrix_B = np.array([coil["axis"] for coil in coils], float).T.ravel().tolist()
        layout.maxMtbDipoles = [c["turns"] * c["area_m2"] * c["max_current_a"] for c in coils]
        self._coil_layout = messaging.MTBArrayConfigMsg().write(layout)
        self._torquers = MtbEffector.MtbEffector()
        self._torquers.mtbParamsInMsg.subscribeTo(self._coil_layout)
        self._torquers.magInMsg.subscribeTo(self._field.envOutMsgs[0])
        self._craft.addDynamicEffector(self._torquers)

        self._magnetometer = magnetometer.Magnetometer()
        self._magnetometer.stateInMsg.subscribeTo(self._craft.scStateOutMsg)
        self._magnetometer.magInMsg.subscribeTo(self._field.envOutMsgs[0])
        self._field_reading = tamComm.tamComm()
        self._field_reading.dcm_BS = np.eye(3).ravel().tolist()
        self._field_reading.tamInMsg.subscribeTo(self._magnetometer.tamDataOutMsg)

    def _build_pointing(self) -> None:
        self._navigation = simpleNav.SimpleNav()
        self._navigation.scStateInMsg.subscribeTo(self._craft.scStateOutMsg)
        self._nadir = hillPoint.hillPoint()
        self._nadir.transNavInMsg.subscribeTo(self._navigation.transOutMsg)
        self._error = attTrackingError.attTrackingError()
        self._error.sigma_R0R = RigidBodyKinematics.C2MRP(_HILL_FROM_BODY).tolist()
        self._error.attNavInMsg.subscribeTo(self._navigation.attOutMsg)
        self._error.attRefInMsg.subscribeTo(self._nadir.attRefOutMsg)

        inertia_kg_m2 = np.array(self._profile["body"]["inertia_kg_m2"])
        vehicle = messaging.VehicleConfigMsgPayload()
        vehicle.ISCPntB_B = inertia_kg_m2.ravel().tolist()
        self._vehicle = messaging.VehicleConfigMsg().write(vehicle)
        self._feedback = mrpFeedback.mrpFeedback()
        # Critically damped. A small turn is four times its modified Rodrigues parameter.
        mean_kg_m2 = float(inertia_kg_m2.trace()) / 3
        self._feedback.K = 4 * mean_kg_m2 * _BANDWIDTH_RAD_S**2
        self._feedback.P = 2 * mean_kg_m2 * _BANDWIDTH_RAD_S
        self._feedback.Ki = -1.0  # off
        self._feedback.guidInMsg.subscribeTo(self._error.attGuidOutMsg)
        self._feedback.vehConfigInMsg.subscribeTo(self._vehicle)
        self._feedback.rwParamsInMsg.subscribeTo(self._wheel_layout)
        self._feedback.rwSpeedsInMsg.subscribeTo(self._wheels.rwSpeedOutMsg)
        self._allocation = rwMotorTorque.rwMotorTorque()
        self._allocation.controlAxes_B = np.eye(3).ravel().tolist()
        self._allocation.vehControlInMsg.subscribeTo(self._feedback.cmdTorqueOutMsg)
        self._allocation.rwParamsInMsg.subscribeTo(self._wheel_layout)

    def _build_momentum_management(self) -> None:
        bias_rad_s = self._profile["bias"]["speed_rpm"] * _RAD_S_PER_RPM
        self._momentum = mtbMomentumManagement.mtbMomentumManagement()
        self._momentum.wheelSpeedBiases = (bias_rad_s * self._is_bias).tolist()
        self._momentum.cGain = _DUMPING_GAIN_PER_S
        self._momentum.rwParamsInMsg.subscribeTo(self._wheel_layout)
        self._momentum.mtbParamsInMsg.subscribeTo(self._coil_layout)
        self._momentum.tamSensorBodyInMsg.subscribeTo(self._field_reading.tamOutMsg)
        self._momentum.rwSpeedsInMsg.subscribeTo(self._wheels.rwSpeedOutMsg)
        self._momentum.rwMotorTorqueInMsg.subscribeTo(self._allocation.rwMotorTorqueOutMsg)
        self._wheels.rwMotorCmdInMsg.subscribeTo(self._momentum.rwMotorTorqueOutMsg)
        self._torquers.mtbCmdInMsg.subscribeTo(self._momentum.mtbCmdOutMsg)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profile", type=Path)
    parser.add_argument("tle", type=Path)
    parser.add_argument("hours", type=float)
    args = parser.parse_args()
    elements = Satrec.twoline2rv(*args.tle.read_text().splitlines()[-2:])
    figures = BasiliskFlight(tomllib.loads(args.profile.read_text()), elements).fly(
        3600 * args.hours
    )
    print(json.dumps(figures))
    has_pointed = figures["nadir_error_deg"] < _NADIR_LIMIT_DEG
    return int(not (has_pointed and figures["wheel_error_rpm"] < _BIAS_LIMIT_RPM))


if __name__ == "__main__":
    raise SystemExit(main())
