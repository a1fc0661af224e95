import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

import texdsl
from tests.support import MK4, render
from texdsl.io.volume_views import VolumeViews


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shells = pytest.importorskip("IPython.core.interactiveshell").InteractiveShell
    shell = shells.instance()
    shell.run_line_magic("load_ext", "texdsl")
    yield shell
    shell.restore_sys_module_state()
    shells.clear_instance()


def html(shell, thing):
    return shell.display_formatter.format(thing)[0]["text/html"]


def pictures(page):
    found = re.findall(r'base64,([^"]+)', page)
    return [np.array(Image.open(io.BytesIO(base64.b64decode(each)))) for each in found]


def test_a_recipe_shows_each_output(shell):
    recipe = texdsl.compile("canvas 20; output a = markov(MK1); output b = white()")
    page = html(shell, recipe)
    np.testing.assert_array_equal(pictures(page), [recipe[name].picture() for name in "ab"])
    assert "a: 3 levels" in page


def test_predictions_show_as_tables(shell):
    page = html(shell, texdsl.compile("markov(MK1)").predict([(0, 1), (1, 0)]))
    assert all(text in page for text in (">0.2500<", ">0.1111<", "(1, 0): exact", "cluster_shade"))
    assert ">0.60653<" in html(shell, texdsl.compile("gaussian(length=10)").predict((0, 5)))
    assert pictures(html(shell, texdsl.measure(np.arange(40)[None])))[0].shape == (40, 40, 3)


def test_a_fit_shows_its_report(shell):
    page = html(shell, texdsl.fit(render("markov(MK1)"), "markov"))
    assert len(pictures(page)) == 1
    assert "markov: accepted" in page


def test_users_text_stays_text(shell):
    assert "&lt;recipe&gt;:1:" in html(
        shell, texdsl.compile("markov(MK1) -> muscle(P1, 1)").predict()
    )


def test_the_cell_magic(shell):
    shell.user_ns["M"] = MK4
    text = "p = 1\nmarkov(M) -> transform(keep(p))"
    shell.run_cell_magic("texdsl", "cloth --size 30x20 --seed 4 --bind M --set p=0.5", text)
    assert (shell.user_ns["cloth"].render() == render(text, (20, 30), 4, M=MK4, p=0.5)).all()


def test_the_cell_magic_shows_an_error_without_a_traceback(shell, capsys):
    assert shell.run_cell_magic("texdsl", "", "markof(MK1)") is None
    assert capsys.readouterr().err.startswith("<cell>:1:1: unknown name 'markof'")


def test_a_volume_shows_as_a_cube_and_three_slices(shell):
    text = "output a = markov(MK1)\noutput b = white()"
    recipe = shell.run_cell_magic("texdsl", "--size 12x10x8 --seed 4", text)
    expected = [VolumeViews(recipe[name].picture((8, 10, 12), 4)).overview() for name in "ab"]
    np.testing.assert_array_equal(pictures(html(shell, recipe)), expected)


def test_a_plane_and_its_volume_show_side_by_side(shell):
    recipe = texdsl.compile("canvas 20; output a = weave(MK1, MK4); output b = extrude(a)")
    plane, volume = pictures(html(shell, recipe))
    assert plane.shape == (20, 20, 3) and volume.shape[1] > 1000


def test_a_long_volume_is_cut_and_says_so(shell):
    page = html(shell, texdsl.compile("canvas 4x4x1000000; markov(MK1)"))
    assert "a corner of its 4 x 4 x 1000000 voxels" in page


def test_an_output_that_cannot_be_a_volume_shows_why(shell):
    recipe = shell.run_cell_magic("texdsl", "--size 8x8x8", "weave(MK1, MK4)")
    assert "weave works only in two dimensions" in html(shell, recipe)


def test_results_show_offsets_of_three_numbers(shell):
    assert "(1, 0, 0): exact" in html(shell, texdsl.compile("markov(MK1)").predict((1, 0, 0)))
    assert ">(1, 1, -1)<" in html(shell, texdsl.compile("white()").predict([(1, 1, -1), (0, 1)]))
    page = html(shell, texdsl.measure(render("markov(MK1)", (5, 5, 5))))
    assert page.count(": measured") == 13


def test_the_features_of_a_region_show_as_tables_and_their_sizes_as_a_plot(shell, folder):
    np.save("a&b.npy", np.ones((4, 6), bool))
    result = texdsl.compile("repeat([[0, 2]])").features("a&b.npy", families="cm,ngt")
    page = html(shell, result)
    assert "<td>cm_contrast</td><td>3</td>" in page
    assert "a&amp;b.npy" in page
    assert len(pictures(html(shell, result.by_size([96])))) == 1
