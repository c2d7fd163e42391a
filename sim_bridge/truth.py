"""What really happened, as the simulator hands it to whoever records a run."""

from typing import NamedTuple, Protocol

from bus.messages import Quaternion, Vector


class TruthRow(NamedTuple):
    """The true state at one instant. The quaternion is Hamilton, scalar first."""

    utc_s: float
    mode: str
    q_gcrs_from_body: Quaternion
    rate_body_rad_s: Vector
    wheel_momentum_body_nms: Vector
    position_gcrs_km: Vector
    velocity_gcrs_km_s: Vector
    adcs_power_w: float
    battery_percent: float


class Capture(NamedTuple):
    """One exposure. `error_deg` is the true angle from the boresight to the aim point."""

    utc_s: float
    target: str
    lat_deg: float
    lon_deg: float
    alt_m: float
    error_deg: float


class HiddenTruth(NamedTuple):
    """The values drawn from the seed that one needs to score a run."""

    inertia_kg_m2: tuple[Vector, Vector, Vector]
    camera_boresight_body: Vector


class TruthSink(Protocol):
    """Takes rows in rising time. Each capture has a row with the same `utc_s`."""

    def row(self, row: TruthRow, /) -> None: ...

    def capture(self, capture: Capture, /) -> None: ...
