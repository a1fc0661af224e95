"""Pictures for the page, as data URLs."""

import base64
import io

from PIL import Image

from texdsl.ground.window import Array

_THUMBNAIL_SIDE = 256


def data_url(colors: Array) -> str:
    return _encoded(Image.fromarray(colors))


def thumbnail_url(colors: Array) -> str:
    """The picture's top left square. The page scales it smoothly, so small ones are enlarged."""
    side = min(colors.shape[:2])
    image = Image.fromarray(colors[:side, :side])
    large = side > _THUMBNAIL_SIDE
    resampling = Image.Resampling.LANCZOS if large else Image.Resampling.NEAREST
    size = _THUMBNAIL_SIDE if large else side * (_THUMBNAIL_SIDE // side)
    return _encoded(image.resize((size, size), resampling))


def _encoded(image: Image.Image) -> str:
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
