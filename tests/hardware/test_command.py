"""`onboard hardware` as a user runs it, with the example plug-in."""

import json
import signal
import sys

import pytest

from bus import messages as msg
from bus.handshake import greet
from bus.link import open_link
from bus.topics import FLIGHT_HEARS
from config.shipped import BENCH_SCENARIO
from tests.hardware.test_manager import wheel
from tests.support.commands import Command
from tests.support.waiting import receive_through, run, until

NADIR = (0.0, 0.6, 0.8)


def hardware_file(folder, spacecraft, **devices):
    text = f'format = 1\nspacecraft = "{spacecraft}"\n'
    for name, settings in devices.items():
        text += f"[devices.{name}]\n"
        text += "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
    (path := folder / "bench.toml").write_text(text)
    return path


@pytest.fixture
def battery(tmp_path):
    (tmp_path / "capacity").write_text("71\n")
    return {"adapter": "power_supply", "folder": str(tmp_path)}


@pytest.fixture
def horizon(install, device):
    install()
    return {"adapter": "text_horizon", "port": device("horizon", lambda _: b"0 0.6 0.8\n")}


def nsp(port, **more):
    return {"adapter": "nsp", "model": "rw4-12", "address": 0x20, "port": port, **more}


async def reading_of(link, device):
    while True:
        for message in await link.receive(None):
            if message.device == device:
                return message


def test_check_passes_and_drives_nothing(onboard, tmp_path, device, battery):
    commands = []
    real = nsp(device("wheel", wheel("wheel_y", 0x20, 1.0, commands).answer))
    path = hardware_file(tmp_path, "lapan-a2", battery=battery, wheel_y=real)
    status, out, errors = onboard("hardware", path, "--check", "--timeout", 100)
    assert status == 0 and "wheel_y  ok      Emulated RW4 Application" in out
    assert commands == [] and "add --polarity" in errors


def test_check_names_what_fails(onboard, tmp_path, device):
    (tmp_path / "plain").touch()
    path = hardware_file(
        tmp_path,
        "diwata-2",
        wheel_1=nsp(str(tmp_path / "absent")),
        wheel_2=nsp(device("mute", lambda _: b""), timeout_s=0.01),
        wheel_3=nsp(str(tmp_path / "plain")),
        magnetometer={"adapter": "iio", "folder": str(tmp_path)},
    )
    status, out, _ = onboard("hardware", path, "--check", "--json", "--timeout", 1)
    causes = ["No such file", "no valid answer", "not a serial port", "no devices named 'rm3100'"]
    assert status == 1
    for finding, cause in zip(json.loads(out), causes, strict=True):
        assert not finding["ok"] and (
            cause in finding["detail"] or "no reading" in finding["detail"]
        )
    assert any(cause in out for cause in causes)


def test_devices_on_a_broker(tmp_path, broker, device, battery):
    commands = []
    real = nsp(device("wheel", wheel("wheel_1", 0x20, 7.0, commands).answer), timeout_s=5)
    path = hardware_file(tmp_path, "diwata-2", battery=battery, wheel_1=real)

    async def fly():
        async with open_link(broker, "diwata-2", FLIGHT_HEARS) as link:
            with Command("hardware", path, "--broker", broker) as command:
                heard = await receive_through(link, msg.Housekeeping)
                assert any(isinstance(message, msg.Hello) for message in heard)
                assert (await reading_of(link, "power")).battery_percent == 71
                link.send([msg.PowerCommand(time_s=0, powered=("wheel_1",), report_period_s=0.05)])
                assert (await reading_of(link, "wheel_1")).speed_rad_s == 7.0
                link.send(
                    [msg.WheelTorque(device="wheel_1", time_s=0, torque_nm=1, valid_for_s=1e6)]
                )
                await until(lambda: commands)
                assert command.finish(signal.SIGTERM) == 0

    run(fly())
    assert [command.torque_nm > 0 for command in commands] == [True, False]


def test_a_mixed_bench_with_a_plug_in(tmp_path, broker, battery, horizon):
    path = hardware_file(tmp_path, "lapan-a3", battery=battery, horizon_sensor=horizon)
    simulate = "--simulate", BENCH_SCENARIO, "--out", tmp_path / "run"

    async def fly():
        async with open_link(broker, "lapan-a3", FLIGHT_HEARS) as link:
            with Command("hardware", path, *simulate, "--broker", broker) as command:
                await receive_through(link, msg.Hello)
                greet(link, "flight", "real")
                await receive_through(link, msg.Housekeeping)
                powered = "horizon_sensor", "gyro_x"
                link.send([msg.PowerCommand(time_s=0, powered=powered, report_period_s=0.05)])
                real, simulated = [await reading_of(link, name) for name in powered]
                assert real.nadir_body == NADIR
                assert 0 <= simulated.time_s - real.time_s < 1e4, "both are on the scenario's clock"
                while (await reading_of(link, "power")).battery_percent != 71:
                    pass
                assert command.finish(signal.SIGINT) == 0

    run(fly())


@pytest.mark.parametrize(
    ("target", "more", "message"),
    [
        ("text_horizon:TextHorizon", {"speed": 1}, "devices.horizon_sensor: unknown key 'speed'"),
        ("text_horizon:Absent", {}, "the plug-in text_horizon:Absent failed to load"),
        ("text_horizon:serial", {}, "is not a subclass of hardware.plugin.Adapter"),
        ("text_horizon:TextHorizon", {}, "add [devices.battery], or give --simulate"),
    ],
)
def test_bad_input(onboard, tmp_path, install, target, more, message):
    install(mine=target)
    settings = {"adapter": "mine", "port": str(tmp_path / "absent"), **more}
    status, _, errors = onboard(
        "hardware", hardware_file(tmp_path, "lapan-a3", horizon_sensor=settings)
    )
    assert status == 2 and message in errors


def test_a_missing_extra_gives_the_command(onboard, tmp_path, battery, monkeypatch):
    monkeypatch.setitem(sys.modules, "periphery", None)
    status, _, errors = onboard("hardware", hardware_file(tmp_path, "lapan-a3", battery=battery))
    assert status == 2 and 'pip install ".[hardware]"' in errors
