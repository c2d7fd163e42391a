"""`onboard send` to a real flight service, over a real broker."""

import json
import signal

import pytest

from cli.main import main
from tests.config.test_state_vectors import opm
from tests.support.commands import Command


@pytest.fixture
def send(broker, capsys):
    def run(*words):
        exit_status = main(["send", *map(str, words), "--broker", str(broker)])
        output = capsys.readouterr()
        return exit_status, output.out + output.err

    return run


def test_an_operator_session(broker, send, tmp_path):
    many = tmp_path / "many.csv"
    many.write_text("name,lat,lon\n" + "".join(f"p{n},{n / 20},{n / 5}\n" for n in range(650)))
    with (
        Command("run", "--broker", broker) as service,
        Command("bridge", "--broker", broker, "--hours", 1, "--out", tmp_path / "run") as bridge,
    ):
        service.wait_for("gassas")
        assert send("add", "\x1b[2J=Quito", "0°13'S", "-78.5", "--priority", "3")[0] == 0
        assert send("targets", many) == (
            0,
            "accepted: 500 of 500 targets are new\naccepted: 150 of 150 targets are new\n",
        )
        assert send("cancel", "p0", "p1")[0] == 0
        pages = json.loads(send("list", "--json")[1])
        requests = [state["request"] for page in pages for state in page["targets"]]
        assert len(requests) == 650
        assert requests[1]["lat_deg"] == pytest.approx(-13 / 60)
        assert requests[1]["priority"] == 3
        assert "\x1b" not in send("list")[1]

        many.write_text("name,lat,lon,owner\nq,1,2,us\n")
        assert f"warning: {many}: these fields are ignored: 'owner'" in send("targets", many)[1]
        launch = tmp_path / "launch.opm"
        launch.write_text(opm().replace("2021-04-10", "2026-07-25"))
        assert send("--at", "2026-07-26T00:00Z", "elements", launch)[1].count("km RMS") == 1

        assert send("cancel", "--all")[0] == 0
        assert send("add", "Moon", "--body", "moon", "--frames", 3)[0] == 0
        assert send("add", "Road", 1, 2, "--pattern", "strip", "--length-km", 80)[0] == 0
        moon, road = (s["request"] for s in json.loads(send("list", "--json")[1])[0]["targets"])
        assert (moon["body"], moon["frames"], road["length_km"]) == ("moon", 3, 80)

        assert send("set", "max_off_nadir_deg=25", "idle_mode=nadir")[0] == 0
        assert "max_off_nadir_deg = 25.0" in send("get", "max_off_nadir_deg")[1]
        exit_status, text = send("switch", "wheel_w", "off")
        assert (exit_status, text[:28]) == (1, "refused: no device 'wheel_w'")

        (waiting,) = json.loads(send("--at", "2031-01-01T00:00Z", "hold", "--json")[1])
        assert waiting["waiting"]
        assert send("withdraw", waiting["command_id"])[0] == 0
        assert send("measurements") == (0, "accepted: measurements read: 0\n")
        assert send("forget-measurements")[0] == send("commission")[0] == 0
        assert main(["commissioning", "--broker", str(broker), "--out", str(tmp_path)]) == 1
        assert "Commissioning is under way" in (tmp_path / "commissioning.html").read_text()
        assert send("mode", "safe")[0] == 0
        service.wait_for("the ground has forced safe")
        assert bridge.finish(signal.SIGTERM) == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["add", "x", "119.9", "3"], "lat"),
        (["add", "x"], "lat: the value is empty"),
        (["add", "x", "--pattern", "track", "1", "2", "--length-km", "9"], "length_km does not"),
        (["add", "x", "--ra", "5h35m"], "needs both ra and dec"),
        (["mode", "nadri"], "did you mean 'nadir'"),
        (["mode", "nadir", "--roll", "nan"], "roll_deg"),
        (["set", "idle_mode"], "NAME=VALUE"),
        (["set", "idle_mode=[true]"], "cannot be sent"),
        (["set", "camera_alignment_deg=[0.1,"], "is not a list"),
        (["hold", "--at", "03/04/2020"], "--at"),
        (["targets", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_words_are_refused_on_the_ground(send, words, cause):
    exit_status, text = send(*words)
    assert exit_status == 2
    assert cause in text


def test_a_broker_with_no_spacecraft(send):
    exit_status, text = send("hold")
    assert exit_status == 1
    assert "is `onboard run` running?" in text
