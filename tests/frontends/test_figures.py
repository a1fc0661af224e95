import numpy as np
import pytest
from PIL import Image

import texdsl
from texdsl.frontends.figures import shipped_figures


def test_the_figures_of_yokoyama_and_haralick_are_all_there():
    for year, numbers in (1978, range(1, 8)), (1979, range(4, 9)):
        paper = f"yokoyama-haralick-{year}"
        assert list(shipped_figures(paper)) == [f"{paper}/figure-{number}" for number in numbers]


@pytest.mark.parametrize("name", shipped_figures())
def test_a_sheet_is_drawn(folder, name):
    assert texdsl.figures(folder, name) == [folder / f"{name}.png"]
    with Image.open(f"{name}.png") as sheet:
        below_the_title = np.array(sheet.convert("L"))[150:]
    assert (below_the_title < 250).mean() > 0.005


def test_a_sheet_holds_the_rendered_pixels(cli, folder):
    name = "yokoyama-haralick-1979/figure-5"
    (folder / "notes.txt").write_text("mine")
    assert cli("figures", name, "-o", ".", "--seed", 3).status == 0
    panel = (
        texdsl.load(shipped_figures()[name])["texture_1"].picture(seed=3).repeat(6, 0).repeat(6, 1)
    )
    with Image.open(f"{name}.png") as sheet:
        column = np.array(sheet.convert("RGB"))[:, 29 : 29 + 384]
    assert any(np.array_equal(column[top : top + 384], panel) for top in range(200))
    assert (folder / "notes.txt").read_text() == "mine"
