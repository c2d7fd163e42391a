"""`onboard starid` on simulated pictures."""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image

from ground.starid.reader import read_picture
from tests.support.skies import Lens, axes, exposed

LENS = Lens(480, 360, 16)
POINTING = {"ra_deg": 310.0, "dec_deg": 42.0, "roll_deg": 250.0}
TRUTH = axes(**POINTING)


@pytest.fixture(scope="module")
def frame():
    return exposed(LENS.starlight(TRUTH, 2000), np.random.default_rng(6), noise=10)


def _eight_bits(frame):
    return Image.fromarray((frame >> 4).astype(np.uint8))


def _colour_png(path, pixels, size=None):
    """16 bits a colour, which Pillow cannot write."""
    header = struct.pack(">IIBBBBB", *(size or pixels.shape[1::-1]), 16, 2, 0, 0, 0)
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(rows, 1), b"IEND")
    packed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    Path(path).write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(packed))


def _tiff(path, pixels, dtype, extra=None):
    """One plain strip, in layouts that Pillow cannot write."""
    data, order = pixels.astype(dtype).tobytes(), dtype[0]
    height, width, samples = np.atleast_3d(pixels).shape
    tags = {256: width, 257: height, 258: 8 * int(dtype[2]), 262: 1 + (samples == 3), 273: 8}
    tags |= {277: samples, 279: len(data), 339: " uif".index(dtype[1])} | (extra or {})
    entries = b"".join(struct.pack(f"{order}HHII", tag, 4, 1, tags[tag]) for tag in sorted(tags))
    head = struct.pack(f"{order}2sHI", b"II" if order == "<" else b"MM", 42, 8 + len(data))
    Path(path).write_bytes(head + data + struct.pack(f"{order}H", len(tags)) + entries + bytes(4))


def _turned_jpeg(path, frame):
    exif = Image.Exif()
    exif[0x0112] = 6
    _eight_bits(frame).rotate(90, expand=True).convert("RGB").save(path, quality=95, exif=exif)


def _fits(path, pixels, **header):
    fits.writeto(path, pixels, fits.Header(header))


def _compressed_fits(path, frame):
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(frame)]).writeto(path)


WRITERS = {
    "8.png": lambda path, frame: _eight_bits(frame).save(path),
    "16.png": lambda path, frame: Image.fromarray(frame).save(path),
    "palette.png": lambda path, frame: _eight_bits(frame).convert("P").save(path),
    "alpha.png": lambda path, frame: _eight_bits(frame).convert("RGBA").save(path),
    "big-endian.tif": lambda path, frame: Image.fromarray(frame.astype(">u2")).save(path),
    "lzw.tif": lambda path, frame: Image.fromarray(frame).save(path, compression="tiff_lzw"),
    "inverted.tif": lambda path, frame: Image.fromarray(~frame).save(path, tiffinfo={262: 0}),
    "float.tif": lambda path, frame: Image.fromarray(frame.astype("f4") / 4096).save(path),
    "packed-float.tif": lambda path, frame: Image.fromarray(frame.astype("f4")).save(
        path, compression="tiff_adobe_deflate", tiffinfo={317: 3}
    ),
    "differences.tif": lambda path, frame: Image.fromarray(frame).save(
        path, compression="tiff_lzw", tiffinfo={317: 2}
    ),
    "turned.tif": lambda path, frame: _tiff(path, np.rot90(frame), "<f4", {274: 6}),
    "double.tif": lambda path, frame: _tiff(path, frame * 1e-60, ">f8"),
    "64.tif": lambda path, frame: _tiff(path, frame, "<i8"),
    "half.tif": lambda path, frame: _tiff(path, frame / 4096, "<f2"),
    "float-colour.tif": lambda path, frame: _tiff(path, np.dstack([frame] * 3), "<f4"),
    "misnamed.fits": lambda path, frame: _eight_bits(frame).save(path, "JPEG", quality=95),
    "turned.jpg": _turned_jpeg,
    "16.fits": _fits,
    "bottom-up.fits": lambda path, frame: _fits(path, frame[::-1], ROWORDER="BOTTOM-UP"),
    "colour.fits": lambda path, frame: _fits(path, np.array([frame] * 3)),
    "blanks.fits": lambda path, frame: _fits(path, np.where(frame == 190, np.nan, frame * 1e-25)),
    "compressed.fz": _compressed_fits,
}


def _assert_solved(output):
    record = json.loads(output)
    assert record["ra_deg"] == pytest.approx(POINTING["ra_deg"], abs=0.004)
    assert record["dec_deg"] == pytest.approx(POINTING["dec_deg"], abs=0.003)
    assert record["roll_deg"] == pytest.approx(POINTING["roll_deg"], abs=0.02)
    assert record["fov_deg"] == pytest.approx(LENS.field_deg, abs=0.02)
    assert record["stars"] == len(record["matches"]) > 20


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_answer(name, frame, onboard):
    WRITERS[name](name, frame)
    status, output, errors = onboard("starid", name, "--fov", 16.8, "--json")
    assert (status, errors) == (0, "")
    _assert_solved(output)


def test_colour_keeps_all_16_bits(frame, tmp_path):
    _colour_png(tmp_path / "sky.png", np.dstack([frame, frame + 1, frame + 5]))
    assert np.array_equal(read_picture(tmp_path / "sky.png").grey, frame + 2)


def test_fits_rows_may_run_either_way_unless_the_header_says(frame, onboard):
    _fits("unsaid.fits", frame[::-1])
    _, output, errors = onboard("starid", "unsaid.fits", "--fov", 16, "--json")
    _assert_solved(output)
    assert "first row at the bottom" in errors
    _fits("said.fits", frame[::-1], ROWORDER="TOP-DOWN")
    assert onboard("starid", "said.fits", "--fov", 16)[0] == 1


def test_the_drawing_rings_the_brightest_star(frame, onboard):
    Image.fromarray(frame).save("sky.png")
    status, output, _ = onboard("starid", "sky.png", "--fov", 15.2, "--draw", "marked.png")
    assert status == 0
    assert "Declination" in output
    column, row = np.rint(LENS.stars(TRUTH)[0][0]).astype(int)
    red, green, _ = np.moveaxis(np.array(Image.open("marked.png"), int), 2, 0)
    marked = green - red > 100
    assert marked[row, column - 10 : column].any()
    assert marked[row - 10 : row, column].any()
    assert not marked[row, column]


@pytest.mark.parametrize(
    ("change", "fov", "cause"),
    [
        (np.fliplr, 16, "mirrored"),
        (np.zeros_like, 16, "too few stars"),
        (np.array, 14, "try --fov 16.0"),
        (np.array, 35, "fit no part of the sky"),
    ],
)
def test_no_match_exits_1_with_the_cause(change, fov, cause, frame, onboard):
    Image.fromarray(change(frame)).save("sky.tif")
    status, output, errors = onboard("starid", "sky.tif", "--fov", fov, "--json")
    assert (status, output) == (1, "")
    assert cause in errors


def _cut_short(path, frame):
    WRITERS[path](path, frame)
    Path(path).write_bytes(Path(path).read_bytes()[:20_000])


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("absent.png", lambda *_: None, "no such file"),
        ("empty.png", lambda path, _: Path(path).touch(), "empty"),
        ("text.png", lambda path, _: Path(path).write_text("stars"), "not a PNG, TIFF"),
        ("16.png", _cut_short, "cut short"),
        ("lzw.tif", _cut_short, "cut short"),
        ("double.tif", _cut_short, "cut short"),
        ("16.fits", _cut_short, "cut short"),
        ("tiny.png", lambda path, frame: _eight_bits(frame[:8]).save(path), "at least 16"),
        ("large.png", lambda path, _: _colour_png(path, [], (9000, 9000)), "64 megapixels"),
        ("vast.png", lambda path, _: _colour_png(path, [], (90000, 90000)), "64 megapixels"),
        ("header.fits", lambda path, _: fits.PrimaryHDU().writeto(path), "no image"),
        ("cube.fits", lambda path, frame: _fits(path, np.array([frame] * 2)), "480 x 360 x 2"),
        ("blank.fits", lambda path, frame: _fits(path, frame * np.nan), "blank"),
    ],
)
def test_a_bad_file_exits_2_with_one_message(name, write, cause, frame, onboard):
    write(name, frame)
    status, output, errors = onboard("starid", name, "--fov", 16)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors.partition(f"{name}: ")[2]


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--fov", "nan", "4 to 70"),
        ("--fov", "0", "4 to 70"),
        ("--time", "03/04/2020", "ambiguous"),
        ("--draw", "sky.png", "overwrite"),
        ("--draw", "marked.txt", "must end in"),
        ("--draw", "absent/marked.png", "no folder"),
    ],
)
def test_a_bad_option_exits_2(option, value, cause, frame, onboard):
    _eight_bits(frame).save("sky.png")
    status, _, errors = onboard("starid", "sky.png", "--fov", 16, option, value)
    assert status == 2
    assert option in errors
    assert cause in errors
