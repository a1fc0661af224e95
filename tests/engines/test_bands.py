"""Sampling in bands, with fused arithmetic, must change nothing but the time and the memory."""

import tracemalloc

import pytest

import texdsl
from texdsl.core import tiles

_NAMES = "g = white(); h = white(1, 2); c = noise(3) -> paint([[9, 0, 2], [1, 7, 3], [4, 4, 8]], 1)"
_ANY_AXES = {
    "signs": "(g + h) * (2 - g) / (h ^ 2 + 1) - 3 / (1 + abs(g))",
    "colours": "[1, 2, 3] / (2 + abs(c)) - g * [3, 0.5, -1] + c * c + 1",
    "extremes": "maximum(g, h, [0, 1, -1], c) + minimum(0, g * 0, h)",
    "zeros": "maximum(0 * g, 0 * h) * minimum(0 * h, 0 * g)",
    "powers": "abs(c * g) ^ [2, 0.5, 1.7] + sin(90 * h) + sawtooth(c)",
    "select": "select(quantize(g + h, 4), c * g, 7, h, [1, 2, 3]) -> invert -> grey",
    "textures": "maximum(threshold(g * h), select(threshold(h), noise(3), noise(5)))",
    "ramp": 'field(g) * field(threshold(h)) -> palette(["red", "blue"])',
    "only ramp": 'g -> palette(["red", "blue"])',
    "shared": "s = g * h; t = s + c; mix(t, blur(t, 3), s) - shift(s, (2, -1))",
    "distant": "s = g * h; s + shift(s, (900, 900))",
    "canvas": "blur(quantize(g * h, 4), 3) * g",
    "long": "g" + " -> mix(c, h)" * 12,
    "many inputs": f"maximum({', '.join(['white()'] * 40)})",
}
_PLANES = {
    "light": "lit(c * h, g * h) + relief(g + h, shadows=3)",
    "filters": "blur(c * g, sigma=(2, 1)) + filter(h, [[1, 0, -2]]) * blur(g, (71, 1))",
    "turned": "rotate(c * g, 180deg) + g",
}


def whole_and_banded(monkeypatch, text, *view, **options):
    recipe = texdsl.compile(f"{_NAMES}; {text}")
    whole = recipe.render(*view, **options)
    monkeypatch.setattr(tiles, "_BAND", 700)
    return whole, recipe.render(*view, **options)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("name", _ANY_AXES | _PLANES)
def test_bands_give_the_same_bits(monkeypatch, name, wrap):
    whole, banded = whole_and_banded(monkeypatch, (_ANY_AXES | _PLANES)[name], (53, 61), wrap=wrap)
    assert (banded.dtype, banded.tobytes()) == (whole.dtype, whole.tobytes())


@pytest.mark.parametrize("shape", [(40, 7, 9), (2, 40, 50), (3, 5000)], ids=str)
@pytest.mark.parametrize("name", ["colours", "select", "shared"])
def test_bands_of_volumes_and_of_wide_pictures(monkeypatch, name, shape):
    origin = (-3, 5, -7)[-len(shape) :]
    whole, banded = whole_and_banded(monkeypatch, _ANY_AXES[name], shape, 1, origin)
    assert banded.tobytes() == whole.tobytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minimum(1 / (rows() - 400), 1)", "division by zero at row 400, column 0"),
        ("1 + sqrt(300 - rows())", "given -1 at row 301, column 0"),
        ("minimum(rows() * 1e20 * 1e20, 1)", "multiply gave a value that is not a number"),
    ],
)
def test_a_band_reports_its_first_bad_value(text, message):
    with pytest.raises(texdsl.TexdslError, match=message) as error:
        texdsl.compile(text).render(512)
    assert error.value.span is not None


@pytest.mark.parametrize(
    ("text", "images"),
    [
        # The terms of a sum may not pile up while it waits for its last.
        (" + ".join(["shift(white(), (1, 1))"] * 12), 4),
        ("white()" + " -> mix([1, 2, 3], 0.5) -> blur(3)" * 4, 2.5),
        ('shift(white(), (1, 1)) -> field -> palette(["red", "blue"])', 1.5),
    ],
    ids=["sum", "pipeline", "views"],
)
def test_stages_hold_few_pictures(text, images):
    recipe = texdsl.compile(text)
    texdsl.set_threads(1)
    try:
        size = recipe.render(1024).nbytes
        tracemalloc.start()
        recipe.render(1024)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        texdsl.set_threads(None)
    assert peak < images * size
