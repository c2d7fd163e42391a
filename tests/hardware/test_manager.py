"""The device manager: threads, shared lines, faults in a plug-in, and what Linux is asked."""

import ctypes
import threading
from typing import ClassVar

import periphery
import pytest
import smbus2

from bus import messages as msg
from config.hardware import Line, hardware_of
from hardware.host import Host
from hardware.manager import DeviceManager, RoundScheduler
from hardware.plugin import Adapter
from hardware.supervisor import AdapterSupervisor
from sim_bridge.emulators import lines, stim300, sun_sensors
from sim_bridge.emulators.cable import Cable
from sim_bridge.emulators.nsp_wheel import NspWheelEmulator
from sim_bridge.emulators.sysfs import HBridge
from tests.hardware.test_vectors import NAV_PVT
from tests.sim_bridge.rig import DIWATA, altered
from tests.support.waiting import wait_until


class StillHost(Host):
    """Its time moves only when told, and its lines and I2C bus are objects."""

    def __init__(self):
        self.now_s, self.lines, self.broken, self.bus = 0.0, {}, set(), None

    def steady_s(self):
        return self.now_s

    def open_output(self, line, active):
        if line.line in self.broken:
            raise OSError(16, "the line is busy")
        self.lines.setdefault(line.line, lines.EmulatedLine()).write(active)
        return self.lines[line.line]

    def open_i2c(self, path):
        return self.bus


def manager_of(devices, host, notes, *, switches=(), threaded=False):
    hardware = hardware_of("test", {"devices": devices, "switches": list(switches)}, DIWATA)
    return DeviceManager(hardware, host, notes.append, threaded=threaded)


def one_round(manager):
    manager.begin_round(1.0)
    return manager.collect()


def nsp(port, address, **more):
    settings = {"port": port, "address": address, "timeout_s": 5.0, **more}
    return {"adapter": "nsp", "model": "rw4-12", **settings}


def wheel(name, address, speed_rad_s, commands):
    emulator = NspWheelEmulator(None, name, address, commands.append)
    emulator.sense({name: msg.WheelSpeed(device=name, time_s=0, speed_rad_s=speed_rad_s)})
    return emulator


def test_a_device_that_hangs_delays_no_other(device, tmp_path):
    release, asked, commands, heard = threading.Event(), threading.Event(), [], []
    slow, quick = wheel("wheel_1", 0x20, 1.0, []), wheel("wheel_2", 0x20, 2.0, commands)

    def hang(data):
        if b"\x87\x15" in data:  # a request for the speed
            asked.set()
            release.wait()
        return slow.answer(data)

    (tmp_path / "capacity").write_text("71\n")
    devices = {
        "wheel_1": nsp(device("slow", hang), 0x20),
        "wheel_2": nsp(device("quick", quick.answer), 0x20),
        "battery": {"adapter": "power_supply", "folder": str(tmp_path)},
    }

    def count(name):
        heard.extend(rounds.reports())
        return sum(message.device == name for message in heard)

    with manager_of(devices, Host(), [], threaded=True) as manager:
        try:
            rounds = RoundScheduler(manager)
            rounds.receive(msg.PowerCommand(time_s=0, powered=(*devices,), report_period_s=0.01))
            wait_until(lambda: count("power") and asked.is_set())
            heard.clear()
            rounds.receive(
                msg.WheelTorque(device="wheel_2", time_s=0, torque_nm=1, valid_for_s=1e6)
            )
            wait_until(lambda: count("wheel_2") > 3 and count("power") > 3 and commands)
            assert count("wheel_1") == 0
        finally:
            release.set()
        wait_until(lambda: count("wheel_1"))
    limit_nm = DIWATA.wheels.max_torque_nm
    assert [c.torque_nm for c in commands] == pytest.approx([limit_nm, 0]), "zero at the end"


def test_wheels_share_a_line_that_echoes_and_one_restarts(device):
    commands, notes, host = [], [], StillHost()
    wheels = wheel("wheel_1", 0x20, 1.0, []), wheel("wheel_2", 0x21, 2.0, commands)
    port = device("rs485", lambda data: data + b"".join(each.answer(data) for each in wheels))
    devices = {"wheel_1": nsp(port, 0x20), "wheel_2": nsp(port, 0x21, reversed=True)}
    with manager_of(devices, host, notes) as manager:
        manager.power_only(devices)
        manager.receive(msg.WheelSetSpeed(device="wheel_2", time_s=0, speed_rad_s=5.0))
        assert [m.speed_rad_s for m in one_round(manager)] == [1.0, -2.0]
        wheels[1].booted, host.now_s = False, 10
        assert [m.speed_rad_s for m in one_round(manager)] == [1.0]
        host.now_s = 20
        assert len(one_round(manager)) == 2
    assert [c.speed_rad_s for c in commands] == [-5.0, -5.0], "given again, and kept at the end"
    assert "has it restarted?" in notes[0]


@pytest.mark.parametrize(("step", "angles_deg"), [(16, [40 / 128]), (8, [])])
def test_the_gyro_sums_increments_and_sees_a_wrong_rate(tmp_path, step, angles_deg):
    cable, notes, host = Cable(tmp_path / "gyros", 1), [], StillHost()
    settings = {"port": str(cable.path), "baud": 921_600, "output": "increment", "rate_hz": 125}
    with manager_of({"gyros": {"adapter": "stim300", **settings}}, host, notes) as manager:
        manager.power_only(["gyro_y"])
        kept = [n for n in range(40) if n not in (7, 8)]
        cable.send(b"".join(stim300.datagram((0, 1, 0), 0, n * step % 256, 0) for n in kept))
        host.now_s = 10
        assert [m.angle_rad * 57.29578 for m in one_round(manager)] == pytest.approx(angles_deg)
    cable.unplug()
    assert notes == (
        [] if angles_deg else ["gyros: the gyro's counter shows another rate_hz than 125"]
    )


def test_a_quiet_ublox_is_polled(tmp_path):
    cable, host = Cable(tmp_path / "gnss", 1), StillHost()
    with manager_of(
        {"gnss": {"adapter": "ubx", "port": str(cable.path), "baud": 9600}}, host, []
    ) as manager:
        manager.power_only(["gnss"])
        host.now_s = 2
        assert one_round(manager) == []
        assert cable.receive().hex() == "b562010700000819"
        cable.send(NAV_PVT)
        assert one_round(manager)[0].solution
    cable.unplug()


def test_a_dead_sun_sensor_is_told_and_never_taken_for_darkness():
    host, notes = StillHost(), []
    host.bus = sun_sensors.SunSensorBus(DIWATA.sun_sensors.normals)
    heads = [{"address": 0x64}, {"address": 0x70}]
    devices = {"sun_sensors": {"adapter": "nanossoc", "bus": "/i2c", "heads": heads}}
    with manager_of(devices, host, notes) as manager:
        manager.power_only(devices)
        host.now_s = 10
        for cells, reports in [((0, 0, 0, 0, 1, 0, 0, 0), 1), ((0,) * 8, 0), ((0,) * 8, 0)]:
            host.bus.sense({"sun_sensors": msg.SunCells(time_s=0, illumination=cells)})
            assert len(one_round(manager)) == reports
    assert notes == ["sun_sensors: no valid answer from 0x70"]


def test_a_coil_is_zeroed_at_the_start_and_at_the_end(tmp_path):
    HBridge("coil_x", tmp_path, 0, 1.0, None)
    (duty := tmp_path / "pwm0" / "duty_cycle").write_text("400")  # left by a killed process
    (tmp_path / "pwm0" / "period").write_text("1000")
    coil = {"adapter": "pwm", "chip": str(tmp_path), "channel": 0, "supply_v": 16.0}
    with manager_of(
        {"coil_x": coil | {"direction": {"chip": "/c", "line": 1}}}, StillHost(), []
    ) as manager:
        assert int(duty.read_text()) == 0
        manager.power_only(["coil_x"])
        manager.receive(msg.CoilCurrent(device="coil_x", time_s=0, current_a=-0.1, valid_for_s=9))
        assert (int(duty.read_text()), manager.host.lines[1].active) == (12_500, True)
    assert int(duty.read_text()) == 0


def test_switches_and_a_voltmeter(tmp_path):
    (tmp_path / "in1_input").write_text("15000\n")
    gauge = {"adapter": "hwmon", "folder": str(tmp_path), "empty_v": 12, "full_v": 16}
    switches = [
        {"devices": ["gyros"], "chip": "/c", "line": 1, "on_at_start": True},
        {"devices": ["gnss"], "chip": "/c", "line": 2},
    ]
    host, notes = StillHost(), []
    host.broken = {2}
    with manager_of({"battery": gauge}, host, notes, switches=switches) as manager:
        rounds = RoundScheduler(manager)
        [report] = rounds.reports()
        assert (report.battery_percent, report.powered) == (75, ("gyro_x", "gyro_y", "gyro_z"))
        manager.power_only(["gnss", "gyro_y"])
        assert manager.powered == {"gyro_y"} and host.lines[1].active
        host.broken.clear()
        manager.power_only(["gnss"])
        assert manager.powered == {"gnss"} and [host.lines[n].active for n in (1, 2)] == [
            False,
            True,
        ]
    assert notes == ["the switch on line 2 of /c: the line is busy"]


@pytest.mark.parametrize(
    ("read", "cause"),
    [
        (lambda: 1 / 0, "the adapter failed: ZeroDivisionError"),
        (lambda: [msg.Horizon(time_s=0, nadir_body=None)], "is not a reading of this device"),
        (lambda: [msg.MagneticField(time_s=0, field_body_t=(float("nan"), 0, 0))], "out of bounds"),
    ],
)
def test_a_faulty_plug_in_is_told_once_and_sends_nothing(read, cause):
    class Faulty(Adapter):
        def read(self, time_s):
            return read()

    host, sent, notes = StillHost(), [], []
    supervisor = AdapterSupervisor(Faulty("magnetometer", None), host, sent.append, notes.append)
    supervisor.power(frozenset(["magnetometer"]))
    for second in range(20):
        host.now_s = second
        supervisor.ask(0)
        supervisor.work()
    assert sent == [] and len(notes) == 1 and cause in notes[0]


@pytest.mark.parametrize(
    ("active", "active_low", "level"),
    [(True, False, "high"), (False, True, "high"), (True, True, "low")],
)
def test_a_line_is_opened_at_the_right_level(monkeypatch, active, active_low, level):
    monkeypatch.setattr(periphery, "GPIO", lambda *args, inverted, label: (*args, inverted))
    opened = Host().open_output(Line(chip="/c", line=3, active_low=active_low), active)
    assert opened == ("/c", 3, level, active_low)


def test_i2c_writes_and_then_reads(monkeypatch):
    class Bus:
        seen: ClassVar[list] = []

        def __init__(self, path):
            pass

        def i2c_rdwr(self, message):
            if message.flags:
                ctypes.memmove(message.buf, b"abc", 3)
            self.seen.append((message.addr, message.flags, bytes(message)))

    monkeypatch.setattr(smbus2, "SMBus", Bus)
    assert Host().open_i2c("/i2c").transfer(0x60, b"\x04", 3) == b"abc"
    assert Bus.seen == [(0x60, 0, b"\x04"), (0x60, 1, b"abc")]


def test_threads_drain_a_stream_meet_a_time_tag_and_end_a_current(tmp_path):
    class WallHost(StillHost):
        steady_s = Host.steady_s

    cable, host, heard = Cable(tmp_path / "gnss", 1), WallHost(), []
    HBridge("coil_x", tmp_path, 0, 1.0, None)
    duty, edges = tmp_path / "pwm0" / "duty_cycle", []
    host.lines[1] = lines.EmulatedLine(edges.append)
    coil = {"adapter": "pwm", "chip": str(tmp_path), "channel": 0, "supply_v": 16.0}
    devices = {
        "gnss": {"adapter": "ubx", "port": str(cable.path), "baud": 9600},
        "camera": {"adapter": "gpio_trigger", "trigger": {"chip": "/c", "line": 1}, "late_s": 10},
        "coil_x": coil | {"direction": {"chip": "/c", "line": 2}},
    }
    profile = altered(DIWATA, camera={"warm_up_s": 0.0})
    place = {"target": "a", "lat_deg": 0, "lon_deg": 0, "alt_m": 0}

    def has(kind):
        cable.send(NAV_PVT)
        heard.extend(one_round(manager))
        return any(isinstance(message, kind) for message in heard)

    with DeviceManager(hardware_of("test", {"devices": devices}, profile), host, print) as manager:
        manager.power_only(devices)
        manager.receive(msg.CoilCurrent(device="coil_x", time_s=0, current_a=0.1, valid_for_s=1e6))
        wait_until(lambda: duty.read_text() == "12500\n")
        manager.receive(msg.CoilCurrent(device="coil_x", time_s=0, current_a=0.1, valid_for_s=0.05))
        tag_s = host.clock_s() + 0.05
        manager.receive(msg.CameraTrigger(time_s=0, picture_id=1, trigger_time_s=tag_s, **place))
        wait_until(lambda: duty.read_text() == "0\n" and edges == [True, False])
        wait_until(lambda: has(msg.GnssFix) and has(msg.CaptureResult))
    cable.unplug()
