"""The picture, brightened, with its matched stars ringed and numbered."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from config.errors import InputError
from gnc.stars import Detections
from ground.starid.match import Match

_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
# Told apart by shape as well as by colour.
_MATCHED_RGB = (60, 255, 120)
_UNMATCHED_RGB = (255, 150, 40)
_LEAST_RADIUS_PX = 8
_RADIUS_OF_SIDE = 0.01
_BLACK_SIGMAS = 3


def check_destination(path: Path, source: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--draw {path}: the name must end in one of {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise InputError(f"--draw {path}: there is no folder {path.parent}")
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"--draw {path}: this would overwrite the picture itself")


def draw(match: Match, path: Path) -> None:
    image = Image.fromarray(_stretched(match.picture.grey, match.detections)).convert("RGB")
    pen = ImageDraw.Draw(image)
    radius_px = max(_LEAST_RADIUS_PX, _RADIUS_OF_SIDE * max(image.size))
    line_px = round(radius_px / _LEAST_RADIUS_PX)
    font = ImageFont.load_default(1.3 * radius_px)
    hips = dict(zip(match.solution.detections.tolist(), match.solution.hip.tolist(), strict=True))
    for number, (x, y) in enumerate(match.detections.centroids_px.tolist()):
        box = (x - radius_px, y - radius_px, x + radius_px, y + radius_px)
        if number not in hips:
            pen.rectangle(box, outline=_UNMATCHED_RGB, width=line_px)
            continue
        pen.ellipse(box, outline=_MATCHED_RGB, width=line_px)
        label, gap_px = f"HIP {hips[number]}", 1.4 * radius_px
        length_px = pen.textlength(label, font)
        left_px = x + gap_px if x + gap_px + length_px < image.width else x - gap_px - length_px
        pen.text((left_px, y - 0.8 * radius_px), label, _MATCHED_RGB, font)
    image.save(path)


def _stretched(grey: NDArray[Any], detections: Detections) -> NDArray[np.uint8]:
    """From just under the sky's level to the peak of a middling star, with the dark end lifted."""
    columns, rows = np.rint(detections.centroids_px).astype(np.intp).T
    black = detections.background - _BLACK_SIGMAS * detections.noise
    white = float(np.median(grey[rows, columns]))
    share = (grey.astype(np.float32) - black) / (abs(white - black) or 1)
    levels: NDArray[np.uint8] = (255 * np.clip(share, 0, 1) ** 0.7).astype(np.uint8)
    return levels
