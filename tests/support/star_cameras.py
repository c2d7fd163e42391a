"""What the solver is told about a simulated lens."""

import math

from gnc.stars import Camera


def camera_for(lens, field_scale=1.0):
    return Camera.from_field(lens.width, lens.height, math.radians(field_scale * lens.field_deg))
