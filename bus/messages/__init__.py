"""Every message on the bus, declared once.

A message travels on `<spacecraft id>/<kind>/<device>` as a MessagePack map whose `type` key names
its class. Every number has bounds, because msgspec lets NaN through a field that has none.

`time_s` and the other `*_time_s` fields count Unix seconds on the spacecraft's own clock, which
may be wrong. Fields named `*_utc_s` count Unix seconds in true UTC, as far as the sender knows it.
"""

from bus.messages.actuators import *  # noqa: F403
from bus.messages.base import *  # noqa: F403
from bus.messages.clocks import *  # noqa: F403
from bus.messages.plan import *  # noqa: F403
from bus.messages.reports import *  # noqa: F403
from bus.messages.sensors import *  # noqa: F403
from bus.messages.service import *  # noqa: F403
from bus.messages.simulation import *  # noqa: F403
from bus.messages.telecommands import *  # noqa: F403
