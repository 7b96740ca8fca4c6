"""Reads a picture file."""

import io
import warnings

import numpy as np
from PIL import Image, ImageOps

_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "GIF", "WEBP")


def decode_picture(content: bytes) -> Image.Image:
    """Upright, and as RGBA. A ValueError finishes the sentence "FILE …"."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of damaged tags, which do not change the pixels
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(io.BytesIO(content), formats=_FORMATS) as file:
                # A camera's JPEG may hold a preview as a second frame.
                is_animated = getattr(file, "n_frames", 1) > 1 and file.format != "MPO"
                picture = ImageOps.exif_transpose(file)
    except (Image.DecompressionBombWarning, Image.DecompressionBombError):
        raise ValueError("has far more pixels than any screen. Save it smaller") from None
    except Exception:  # each decoder fails in a way of its own
        raise ValueError("cannot be read as a picture. Save it as PNG or JPEG") from None
    if is_animated:
        raise ValueError("holds several frames. Save the one to show as PNG")
    if picture.mode in ("I", "F"):
        raise ValueError("has pixels with no fixed range. Save it with 8 or 16 bits")
    if picture.mode.startswith("I;16"):  # converting it would clip it, and not scale it
        picture = Image.fromarray(np.rint(np.asarray(picture) / 257).astype(np.uint8))
    picture = picture.convert("RGBA")
    if picture.getchannel("A").getbbox() is None:
        raise ValueError("is wholly transparent. Check that it was saved with its picture")
    return picture
