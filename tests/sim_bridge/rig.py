"""A simulator on the bench, with a record of its truth, and maths that is not the simulator's."""

import math

import erfa
import numpy as np
from msgspec.structs import replace

from bus.messages import PowerCommand
from config.elements import Elements
from config.profile_reader import load_profile
from config.scenario import Initial, Scenario
from sim_bridge.simulator import Simulator

START_UTC_S = 1_567_382_400.0  # 2019-09-02
ELEMENTS = Elements(
    epoch_utc_s=START_UTC_S,
    inclination_deg=97.4,
    raan_deg=305.0,
    eccentricity=0.001,
    argument_of_perigee_deg=0.0,
    mean_anomaly_deg=180.0,  # by day, over the equator
    mean_motion_rev_day=15.2,
    bstar=1e-5,
)
A3 = load_profile("lapan-a3")
DIWATA = load_profile("diwata-2")
RPM = math.pi / 30
AT_REST = Initial(state="separation", rate_deg_s=(0.0, 0.0, 0.0))
AT_NADIR = Initial(state="nadir")


def altered(profile, **tables):
    """A profile with some values changed: `altered(A3, wheels={"power_w": 1})`."""
    changes = {name: replace(getattr(profile, name), **values) for name, values in tables.items()}
    return replace(profile, **changes)


def scenario(profile=A3, initial=AT_NADIR, **fields):
    defaults = {"elements": ELEMENTS, "start_utc_s": START_UTC_S, "duration_s": 1e6}
    return Scenario(profile=profile, initial=initial, **(defaults | fields))


class Rig:
    def __init__(self, profile=A3, initial=AT_NADIR, **fields):
        self.rows, self.captures, self.sky_captures, self.images = [], [], [], []
        self.sim = Simulator(scenario(profile, initial, **fields), self)

    def row(self, row):
        self.rows.append(row)

    def capture(self, capture):
        self.captures.append(capture)

    def sky_capture(self, capture):
        self.sky_captures.append(capture)

    def image(self, image):
        self.images.append(image)

    def send(self, message_type, **fields):
        self.sim.receive(message_type(time_s=self.sim.clock_s, **fields))

    def power(self, *devices, period_s=1.0):
        self.send(PowerCommand, powered=devices, report_period_s=period_s)

    def listen(self, duration_s, device=None):
        """Advance as the lockstep caller does, and return the messages, of one device if named."""
        heard, end_s = [], self.sim.elapsed_s + duration_s
        while self.sim.elapsed_s < end_s - 1e-7:
            self.sim.advance(min(self.sim.next_report_in_s, end_s - self.sim.elapsed_s))
            heard += self.sim.reports()
        return [message for message in heard if device in (None, message.device)]

    def truth(self, field):
        return column(self.rows, field)

    def in_body(self, vectors_gcrs):
        """One vector for each row, or one for all, in that row's body axes."""
        return erfa.trxp(matrices(self.truth("q_gcrs_from_body")), vectors_gcrs)

    def momentum_body_nms(self):
        in_body_nms = self.truth("rate_body_rad_s") @ np.array(self.sim.hidden.inertia_kg_m2)
        return in_body_nms + self.truth("wheel_momentum_body_nms")

    def momentum_gcrs_nms(self):
        return erfa.rxp(matrices(self.truth("q_gcrs_from_body")), self.momentum_body_nms())


def column(records, field):
    return np.array([getattr(record, field) for record in records])


def matrices(quaternions):
    w, x, y, z = np.moveaxis(np.asarray(quaternions), -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def angle_deg(a, b):
    return np.degrees(erfa.sepp(np.asarray(a, float), np.asarray(b, float)))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def julian(utc_s):
    days, seconds = np.divmod(utc_s, 86400)
    return 2440587.5 + days, seconds / 86400


def itrs_from_gcrs(utc_s):
    return erfa.c2t06a(*erfa.taitt(*erfa.utctai(*julian(utc_s))), *julian(utc_s), 0.0, 0.0)


def sun_gcrs(utc_s):
    return unit(-erfa.epv00(*julian(utc_s))[0]["p"])
