"""A Basilisk spacecraft in the Earth's zonal field. Its inertial frame is GCRS.

The modules are updated directly, since a Basilisk task has a fixed period and our steps end on
events. Basilisk keeps bare pointers, so every module and message is held for as long as it is used.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    GravityGradientEffector,
    MtbEffector,
    extForceTorque,
    gravityEffector,
    reactionWheelStateEffector,
    spacecraft,
)

from bus.messages import Quaternion, Vector
from config.errors import InputError
from sim_bridge import earth
from sim_bridge.kernel.environment import EARTH_GM_M3_S2, EARTH_RADIUS_M
from sim_bridge.kernel.records import Floats, Record, Records

_ZONALS = {2: 1.082616e-3, 3: -2.53881e-6, 4: -1.65597e-6}  # WGS-72's, as in SGP4
_POLE_KEPT_S = 86400.0
_MASS_KG = 100.0  # Basilisk needs one. Gravity is the only force, so it has no effect.
_NO_LIMIT = 1e12  # Our device models have applied the limits.


def is_possible_inertia(inertia_kg_m2: Floats) -> bool:
    least, middle, most = np.linalg.eigvalsh(inertia_kg_m2)
    return bool(least + middle >= most)


class PointMass:
    """Translation alone. Times count from the state given, which is that of `start_utc_s`."""

    def __init__(self, start_utc_s: float, position_m: Vector, velocity_m_s: Vector) -> None:
        self._start_utc_s = start_utc_s
        self._start_state = position_m, velocity_m_s
        self._pole_message = messaging.SpicePlanetStateMsg()
        self._point_pole(0.0)

        self._field = gravityEffector.SphericalHarmonicsGravityModel()
        cosines = [[0.0] * (degree + 1) for degree in range(max(_ZONALS) + 1)]
        self._field.sBar = cosines
        cosines[0][0] = 1.0
        for degree, zonal in _ZONALS.items():
            cosines[degree][0] = -zonal / math.sqrt(2 * degree + 1)
        self._field.cBar, self._field.maxDeg = cosines, max(_ZONALS)
        self._field.muBody, self._field.radEquator = EARTH_GM_M3_S2, EARTH_RADIUS_M

        self._earth = gravityEffector.GravBodyData()
        self._earth.planetName, self._earth.isCentralBody = "earth", True
        self._earth.mu, self._earth.radEquator = EARTH_GM_M3_S2, EARTH_RADIUS_M
        self._earth.gravityModel = self._field
        self._earth.planetBodyInMsg.subscribeTo(self._pole_message)

        self._craft = spacecraft.Spacecraft()
        self._craft.gravField.gravBodies = spacecraft.GravBodyVector([self._earth])
        self._craft.hub.mHub = _MASS_KG
        self._craft.hub.r_CN_NInit = list(position_m)
        self._craft.hub.v_CN_NInit = list(velocity_m_s)
        self._modules: list[Any] = [self._craft]  # in the order of their updates

    def begin(self) -> None:
        for module in self._modules:
            module.SelfInit()
            module.Reset(0)
        self._state = self._craft.scStateOutMsg.addSubscriber()

    def step_to(self, elapsed_s: float) -> None:
        """One step of Basilisk's fourth-order Runge-Kutta."""
        if elapsed_s - self._pole_set_s > _POLE_KEPT_S:
            self._point_pole(elapsed_s)
        for module in self._modules:
            module.UpdateState(round(elapsed_s * 1e9))

    @property
    def position_gcrs_m(self) -> Vector:
        x, y, z = self._state().r_BN_N
        return x, y, z

    def _point_pole(self, elapsed_s: float) -> None:
        """A zonal field needs the Earth's axis, and not its turning."""
        pole = messaging.SpicePlanetStateMsgPayload()
        utc_s = np.array([self._start_utc_s + elapsed_s])
        pole.J20002Pfix = earth.itrs_from_gcrs(utc_s)[0].tolist()
        self._pole_message.write(pole, round(elapsed_s * 1e9))
        self._pole_set_s = elapsed_s


class BasiliskSpacecraft(PointMass):
    """With a rigid hub, balanced wheels, torquers, gravity gradient and one torque from outside."""

    def fit(self, body: Record, wheels: Records) -> None:
        """Call it before `begin`, with the state at the start."""
        if not is_possible_inertia(body["inertia_kg_m2"]):
            raise InputError(
                "Basilisk refuses the inertia that this seed draws, since one principal moment "
                "exceeds the sum of the others; try another seed"
            )
        hub, q = self._craft.hub, body["q_gcrs_from_body"]
        hub.IHubPntBc_B = body["inertia_kg_m2"].tolist()  # Both count balanced rotors in it.
        hub.sigma_BNInit = (q[1:] / (q[0] + math.copysign(1, q[0]))).tolist()
        hub.omega_BN_BInit = body["rate_body_rad_s"].tolist()
        self._fit_wheels(wheels)
        self._fit_torquers()
        self._gradient = GravityGradientEffector.GravityGradientEffector()
        self._gradient.addPlanetName(self._earth.planetName)
        self._push = extForceTorque.ExtForceTorque()
        for effector in (self._torquers, self._gradient, self._push):
            self._craft.addDynamicEffector(effector)
        # The wheels come first, or their torques would act a step late.
        self._modules.insert(0, self._wheels)

    def begin(self) -> None:
        for effector in (self._torquers, self._gradient, self._push):
            effector.Reset(0)
        super().begin()
        self._speeds = self._wheels.rwSpeedOutMsg.addSubscriber()

    def drive(
        self,
        rotor_torques_nm: Sequence[float],
        dipole_body_a_m2: Vector,
        field_gcrs_t: Vector,
        push_body_nm: Vector,
    ) -> None:
        """Set what acts through the next step."""
        self._motors.motorTorque = rotor_torques_nm
        self._motor_message.write(self._motors)
        self._dipoles.mtbDipoleCmds = dipole_body_a_m2
        self._dipole_message.write(self._dipoles)
        self._magnetic.magField_N = field_gcrs_t
        self._magnetic_message.write(self._magnetic)
        self._push.extTorquePntB_B = push_body_nm

    def motion(self) -> tuple[Quaternion, Vector, list[float]]:
        """`q_gcrs_from_body` of either sign, `rate_body_rad_s`, and the wheels' speeds."""
        state = self._state()
        (x, y, z), (p, q, r) = state.sigma_BN, state.omega_BN_B
        share = 2 / (1 + x * x + y * y + z * z)
        speeds_rad_s = self._speeds().wheelSpeeds[: len(self._rotors)]
        return (share - 1, share * x, share * y, share * z), (p, q, r), speeds_rad_s

    def _fit_wheels(self, wheels: Records) -> None:
        self._wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self._rotors = [reactionWheelStateEffector.RWConfigPayload() for _ in wheels]
        for rotor, wheel in zip(self._rotors, wheels, strict=True):
            rotor.RWModel = reactionWheelStateEffector.BalancedWheels
            rotor.gsHat_B = wheel["axis_body"].tolist()
            rotor.Js, rotor.Omega = float(wheel["inertia_kg_m2"]), float(wheel["speed_rad_s"])
            rotor.u_max = _NO_LIMIT
            rotor.Omega_max = rotor.P_max = rotor.betaStatic = -1.0  # off
            self._wheels.addReactionWheel(rotor)
        self._motors = messaging.ArrayMotorTorqueMsgPayload()
        self._motor_message = messaging.ArrayMotorTorqueMsg().write(self._motors)
        self._wheels.rwMotorCmdInMsg.subscribeTo(self._motor_message)
        self._craft.addStateEffector(self._wheels)

    def _fit_torquers(self) -> None:
        """One along each body axis, for the sum of the coils and the residual dipole."""
        layout = messaging.MTBArrayConfigMsgPayload()
        layout.numMTB, layout.maxMtbDipoles = 3, [_NO_LIMIT] * 3
        layout.GtMatrix_B = np.eye(3).ravel().tolist()
        self._layout_message = messaging.MTBArrayConfigMsg().write(layout)
        self._dipoles = messaging.MTBCmdMsgPayload()
        self._dipole_message = messaging.MTBCmdMsg().write(self._dipoles)
        self._magnetic = messaging.MagneticFieldMsgPayload()
        self._magnetic_message = messaging.MagneticFieldMsg().write(self._magnetic)
        self._torquers = MtbEffector.MtbEffector()
        self._torquers.mtbParamsInMsg.subscribeTo(self._layout_message)
        self._torquers.mtbCmdInMsg.subscribeTo(self._dipole_message)
        self._torquers.magInMsg.subscribeTo(self._magnetic_message)
