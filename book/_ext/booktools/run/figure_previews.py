"""Preview a chapter's figures: as on a laptop, and as on a phone in the dark theme.

It runs nothing, and shows the chapter's last run by `make refresh` or `make page`.
"""

import base64
import io
from pathlib import Path

import numpy as np
from PIL import Image

from ..source import chapters
from . import execute, phone_layout

FOLDER = chapters.ROOT / "_build" / "previews"
LAPTOP_PX, PHONE_PX, GAP_PX = 640, 358, 12
SHEET_HEIGHT_PX = 1300
# The weights of red, green and blue in a colour's lightness, as CSS filters have them.
LIGHTNESS = np.array([0.213, 0.715, 0.072])


def _open(encoded: str, width: int) -> Image.Image:
    file = io.BytesIO(base64.b64decode(encoded.rpartition(",")[2]))
    picture = Image.open(file).convert("RGB")
    return picture.resize((width, picture.height * width // picture.width))


def _dark(picture: Image.Image) -> Image.Image:
    """Invert the lightness and keep the hues, as book.css does."""
    colours = np.asarray(picture, dtype=float)
    inverted = colours + 255 - 2 * (colours @ LIGHTNESS)[..., None]
    return Image.fromarray((0.9 * inverted.clip(0, 255)).astype("uint8"))


def _row(data: dict) -> Image.Image:
    """Return the laptop's picture, and beside it the phone's first and last frames."""
    frames = data[phone_layout.MIME_TYPE]["frames"]
    ends = frames if len(frames) == 1 else [frames[0], frames[-1]]
    views = [_open(data["image/png"], LAPTOP_PX), *(_dark(_open(x, PHONE_PX)) for x in ends)]
    size = (LAPTOP_PX + 2 * (GAP_PX + PHONE_PX), max(view.height for view in views) + GAP_PX)
    row, left = Image.new("RGB", size, "grey"), 0
    for view in views:
        row.paste(view, (left, 0))
        left += view.width + GAP_PX
    return row


def write(page: str) -> list[Path]:
    """Write a chapter's sheets, and return their files."""
    sheets: list[list[Image.Image]] = []
    for output in execute.last_run(page):
        if phone_layout.MIME_TYPE in output.get("data", {}):
            row = _row(output.data)
            if not sheets or sum(x.height for x in [*sheets[-1], row]) > SHEET_HEIGHT_PX:
                sheets.append([])
            sheets[-1].append(row)
    FOLDER.mkdir(parents=True, exist_ok=True)
    files = [FOLDER / f"{page}-{i + 1}.png" for i in range(len(sheets))]
    for file, rows in zip(files, sheets, strict=True):
        Image.fromarray(np.vstack([np.asarray(row) for row in rows])).save(file)
    return files


def faults(page: str) -> list[list[str]]:
    """Return, for each of a chapter's plots, what could not be read on a phone."""
    found = (x.get("data", {}).get(phone_layout.MIME_TYPE) for x in execute.last_run(page))
    return [pictures["faults"] for pictures in found if pictures]


def main(notebooks: list[Path]) -> None:
    """Write the sheets of these chapters, and print their names and their faults."""
    for path in notebooks:
        written = "\n".join(map(str, write(path.stem)))
        print(written or f"{path}: no figures are kept; run `make refresh`")
        for number, found in enumerate(faults(path.stem), start=1):
            for fault in found:
                print(f"On a phone, in plot {number}: {fault}")
