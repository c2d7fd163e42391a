"""Known bytes of each protocol, against the adapters' codecs and the emulators' own."""

import math
import struct
from datetime import UTC, datetime

import erfa
import pytest
import xxhash

from hardware.wire import nanossoc, nmea, nsp, sagitta, stim300, ubx
from hardware.wire.slip import Unframer, frame
from sim_bridge.emulators import codes, sun_sensors
from sim_bridge.emulators import sagitta as emulated_sagitta
from sim_bridge.emulators import stim300 as emulated_stim300
from sim_bridge.emulators.nsp_wheel import NspWheelEmulator

H = bytes.fromhex
RW4 = nsp.MODELS["rw4-12"]
IDENTITY = b"Sinclair Interplanetary Bootloader 1.0.159 RW4-12 Reaction Wheel"
IDLE, NACK = H("c0201188000000000000173bc0"), H("c01120880000000000007012c0")
STIM_REAL = H(
    "af000124fffad600035b00ffe7a6ffdd36081c5200ff7e70feba0c3ffa1d0023"
    "a023c023a0002319230a231c00239523b6239500ffef0200e101fac64942c6"
)
STIM_90 = H("90004000008000ff4000002a04d2dc70db2f")
STIM_STARTING = H("9000000000000000000040000000fed8efc1")
STIM_94 = H("94004000008000ff400000190019801a00002a04d28f5d8a61")
SEPTEMBER_S = datetime(2019, 9, 2, tzinfo=UTC).timestamp()
SOLUTION = H(
    "c0218418000700000000e02da7869105000000003f0000003f000000bf0000003f"
    + "00" * 45
    + "0100000000001654f58fc0"
)
NAV_PVT = H(
    "b56201075c0030985811e1070713083200370300000027 80ad2f03030a0eadeb9d52"
    "89bb31eb50630000df7000006c04000042060000f6ffffffe4ffffff260000001e00"
    "0000aa053000e5000000685f0d00910000e0ac4c220000e000e000000080c855"
)
RMC = b"$GNRMC,003956.00,A,4552.65403,S,17030.00668,E,0.025,,120419,,,A,V*07"
GGA = b"$GNGGA,003956.00,4552.65403,S,17030.00668,E,1,12,0.64,14.2,M,1.8,M,,*56"
SUN = H("0e000020410000a0c10000c84200da")


def packet_in(wire):
    [packet] = Unframer().feed(wire)
    return packet


def test_check_values():
    assert nsp.crc(b"123456789") == codes.crc16_mcrf4xx(b"123456789") == 0x6F91
    assert stim300.crc(b"123456789") == codes.crc32_mpeg2(b"123456789") == 0x0376E6E7
    for data in (bytes(range(100, 100 + size)) for size in range(90)):
        assert codes.xxhash32(data, 1425) == xxhash.xxh32_intdigest(data, seed=1425)


@pytest.mark.parametrize(
    ("command", "data", "wire"),
    [
        (nsp.PING, b"", "c02011804932c0"),
        (nsp.WRITE_FILE, nsp.mode_data(RW4.idle_mode, 0), IDLE.hex()),
        (nsp.INIT, struct.pack("<I", RW4.application_address), "c0201181000005203c88c0"),
        (nsp.READ_FILE, bytes([RW4.speed_file]), "c020118715d3d5c0"),
        (nsp.WRITE_FILE, nsp.mode_data(RW4.torque_mode, 0.01), "c020118800120ad7233ccfb4c0"),
        (nsp.WRITE_FILE, nsp.mode_data(RW4.torque_mode, -0.01), "c020118800120ad723bcc730c0"),
        (nsp.WRITE_FILE, nsp.mode_data(0x11, -2.0), "c02011880011000000dbdc1f42c0"),
        (
            nsp.WRITE_FILE,
            nsp.mode_data(RW4.speed_mode, 1000 * math.pi / 30),
            "c020118800038470d14274dec0",
        ),
    ],
)
def test_nsp_requests(command, data, wire):
    assert frame(nsp.request(0x20, 0x11, command, data)) == H(wire)
    [packet] = codes.SlipReceiver().packets(H(wire))
    assert (packet[3:-2], codes.crc16_mcrf4xx(packet)) == (data, 0)


def test_nsp_replies():
    pong = nsp.parse(packet_in(H("c01120a0") + IDENTITY + H("a335c0")))
    assert pong == (0x11, 0x20, nsp.PING, True, IDENTITY)
    assert nsp.parse(packet_in(NACK)) == (0x11, 0x20, nsp.WRITE_FILE, False, bytes(6))
    speed = nsp.parse(packet_in(H("c01120a7150000dbdcdbdc69c7c0")))
    assert nsp.file_value(speed.data, RW4.speed_file) == -6.0
    assert nsp.file_value(speed.data, 0x16) is None


def test_the_emulated_bootloader_refuses_as_the_real_one_did():
    assert NspWheelEmulator(None, "wheel_1", 0x20, None).answer(IDLE) == NACK


def test_stim300_datagrams():
    real, plain, starting, warm = stim300.Parser().feed(
        STIM_REAL + STIM_90 + b"\r\n" + STIM_STARTING + STIM_94
    )
    rates_deg_s = [count * stim300.RATE_DEG_S for count in real.counts]
    assert rates_deg_s == [0.017822265625, -0.0806884765625, 0.05242919921875]
    assert real[1:] == (0, 225, 506)
    assert plain == warm == ((1 << 14, 2 << 14, -3 << 14), 0, 42, 1234)
    assert starting == ((0, 0, 0), stim300.STARTING, 0, 0)
    assert emulated_stim300.datagram((1, 2, -3), 0, 42, 1234) == STIM_90
    assert emulated_stim300.datagram((0, 0, 0), 0x40, 0, 0) == STIM_STARTING


@pytest.mark.parametrize(
    ("kind", "id_", "data", "wire"),
    [
        (sagitta.ACTION, sagitta.BOOT, b"\x01", "c0210301019c349a61c0"),
        (sagitta.TELEMETRY, sagitta.SOLUTION, b"", "c0210218ac15e176c0"),
        (0, 18, bytes([24, 27]) + bytes(14), f"c0210012181b{0:028}c6b9fe6cc0"),  # sets a parameter
        (
            sagitta.ACTION,
            sagitta.SET_TIME,
            sagitta.time_data(SEPTEMBER_S),
            "c021030e00e02da7869105005b2e4313c0",
        ),
    ],
)
def test_sagitta_requests(kind, id_, data, wire):
    assert frame(sagitta.request(0x21, kind, id_, data)) == H(wire)
    assert emulated_sagitta.sealed(bytes([0x21, kind, id_]) + data) == H(wire)
    assert sagitta.parse(packet_in(H(wire))) is None, "a line's echo is no reply"


def test_sagitta_solution():
    reply, q = sagitta.parse(packet_in(SOLUTION)), (0.5, 0.5, -0.5, 0.5)
    assert reply[:4] == (0x21, sagitta.TELEMETRY, sagitta.SOLUTION, 0)
    assert sagitta.solution(reply.data) == (7, SEPTEMBER_S, q)
    assert emulated_sagitta.solution(0x84, 7, int(SEPTEMBER_S * 1e6), q) == SOLUTION


def test_ubx():
    assert H("b562010700000819") == ubx.POLL_NAV_PVT
    [fix] = ubx.Parser().feed(NAV_PVT)
    when = datetime(2017, 7, 19, 8, 50, 0, 800_000, tzinfo=UTC)
    assert fix.utc_s == pytest.approx(when.timestamp(), abs=1e-3)
    assert fix[1:] == (-34.9062263, 138.6081197, 25.424, (-0.01, -0.028, 0.038))
    position_m = erfa.gd2gc(1, math.radians(fix.lon_deg), math.radians(fix.lat_deg), fix.height_m)
    assert fix.solution().position_itrs_m == pytest.approx(position_m, abs=1e-3)


def test_nmea():
    fix = nmea.level_fix(nmea.decode(RMC), nmea.decode(GGA))
    assert fix.utc_s == datetime(2019, 4, 12, 0, 39, 56, tzinfo=UTC).timestamp()
    assert fix[1:4] == pytest.approx((-45.8775672, 170.5001113, 16.0), abs=1e-7)
    assert nmea.Parser().feed(RMC + b"\r\n" + GGA) == [None], "one height gives no vertical speed"


def test_nanossoc():
    angles = nanossoc.parse(SUN)
    x, y, z = angles.sun_sensor
    assert angles == (10, -20, 100, 0)
    assert (x / z, y / z, math.hypot(x, y, z)) == pytest.approx((0.176327, -0.363970, 1), abs=1e-6)
    assert sun_sensors.reply(10, -20, 100, 0) == SUN
    assert nanossoc.parse(sun_sensors.reply(10, -20, 100, 0x0A)).sun_sensor is None


@pytest.mark.parametrize(
    ("parser", "good"),
    [(stim300.Parser, STIM_94), (ubx.Parser, NAV_PVT), (nmea.Parser, RMC + GGA)],
)
def test_a_stream_drops_damage_and_finds_the_next_frame(parser, good):
    [expected] = parser().feed(good)
    for at in range(len(good)):
        spoilt = good[:at] + bytes([good[at] ^ 0x04]) + good[at + 1 :]
        assert parser().feed(spoilt + bytes(100)) == []
        stream, reader = good[:at] + good + bytes(63), parser()
        assert [each for byte in stream for each in reader.feed(bytes([byte]))] == [expected]


@pytest.mark.parametrize(
    ("parse", "good"),
    [(nsp.parse, packet_in(NACK)), (sagitta.parse, packet_in(SOLUTION)), (nanossoc.parse, SUN)],
)
def test_a_damaged_packet_is_refused(parse, good):
    for at in range(len(good)):
        assert parse(good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]) is None
        assert parse(good[:at]) is None
