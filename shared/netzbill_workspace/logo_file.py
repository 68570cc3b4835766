"""The operator's logo, from an image as people have it to one that a PDF/A may carry."""

import base64
import io
from pathlib import Path
from typing import TYPE_CHECKING

from netzbill.parties import Logo
from netzbill.phrases import Phrase
from netzbill_workspace import file_names

if TYPE_CHECKING:
    from PIL.Image import Image

_PRINTED_PX = (710, 142)
"""The 60 × 12 mm of the letterhead at 300 dpi. More would only swell every PDF."""
_MOST_PIXELS = 40_000_000


def path_of(folder: Path, name: str) -> Path:
    return file_names.find(folder / name.replace("\\", "/"))


def _on_white(image: "Image") -> "Image":
    from PIL import Image

    if image.mode.startswith("I"):
        image = image.point(lambda grey: grey / 257)  # Pillow would cut 16 bits off at 255.
    with_alpha = image.convert("RGBA")
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), with_alpha).convert("RGB")


def read(path: Path) -> Logo:
    """Upright, in RGB, and without metadata. Raises ValueError."""
    from PIL import Image, ImageOps  # slow to import

    try:
        with Image.open(path, formats=("PNG", "JPEG")) as stored:
            if stored.width * stored.height > _MOST_PIXELS:
                raise ValueError(
                    Phrase("{name} has more than {most_pixels:,} pixels", name=path.name, most_pixels=_MOST_PIXELS)
                )
            image = _on_white(ImageOps.exif_transpose(stored))
    except FileNotFoundError:
        raise ValueError(Phrase("there is no file {name}", name=path.name)) from None
    except (OSError, SyntaxError, Image.DecompressionBombError):
        raise ValueError(Phrase("{name} cannot be read as a PNG or JPEG image", name=path.name)) from None
    image.thumbnail(_PRINTED_PX, Image.Resampling.LANCZOS)
    image.info.clear()
    image.save(png := io.BytesIO(), "PNG")
    return Logo(png_base64=base64.b64encode(png.getvalue()).decode(), width_px=image.width, height_px=image.height)
