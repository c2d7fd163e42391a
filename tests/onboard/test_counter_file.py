"""The stored telecommand counter."""

import struct
import zlib

import pytest

from bus.signing import clock_counter
from config.errors import InputError
from onboard.service.counter_file import FILE_NAME, open_counter


def test_it_starts_at_the_clock_and_is_then_kept(tmp_path):
    earlier = clock_counter()
    assert min(open_counter(None).counter, open_counter(tmp_path).counter) >= earlier
    open_counter(tmp_path).save(2**63)
    (tmp_path / f"{FILE_NAME}.new").write_bytes(b"OB")  # a save that lost its power
    reopened = open_counter(tmp_path)
    assert (reopened.counter, reopened.damage) == (2**63, None)


def test_no_flipped_byte_loses_it(tmp_path):
    path = tmp_path / FILE_NAME
    open_counter(tmp_path).save(2**63)
    good = path.read_bytes()
    for at in range(len(good)):
        path.write_bytes(damaged := good[:at] + bytes([good[at] ^ 0x10]) + good[at + 1 :])
        reopened = open_counter(tmp_path)
        assert (reopened.counter, path.read_bytes()) == (2**63, good)
        assert f"damaged-{at + 1};" in reopened.damage
        assert path.with_suffix(f".damaged-{at + 1}").read_bytes() == damaged


def test_a_ruined_file_does_not_reopen_the_past(tmp_path):
    earlier = clock_counter()
    (tmp_path / FILE_NAME).touch()
    reopened = open_counter(tmp_path)
    assert reopened.counter >= earlier
    assert "from the clock" in reopened.damage


def test_a_later_format_is_left_alone(tmp_path):
    fields = struct.pack(">4sHQ", b"OBTC", 2, 7)
    (tmp_path / FILE_NAME).write_bytes(later := 2 * (fields + zlib.crc32(fields).to_bytes(4)))
    with pytest.raises(InputError, match="its format is 2"):
        open_counter(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == later
