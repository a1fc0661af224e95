import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import texdsl

GROWTH = "seed(periodic 10) -> skeleton(P2, 5) -> muscle(P1, 8) -> map(R3) -> transform(Q_b)"
COMPOUND = "compound(markov(MK1,0deg), markov(MK4,90deg))"
TWO = "stay = 0.5\noutput a = markov(keep(stay, levels=2))\noutput b = a -> invert"


def test_render(cli):
    run = cli("render", "-e", GROWTH, "-o", "growth.png")
    assert (run.status, run.out) == (0, "growth.png\n")
    with Image.open("growth.png") as image:
        assert (image.size, image.getextrema()) == ((256, 256), (0, 255))


def test_render_flags(cli):
    flags = "--size", "30x20", "--seed", 5, "--origin", "-4,7", "--set", "stay=9/10", "--only", "a"
    assert cli("render", "-e", TWO, *flags, "-o", "a.npy").status == 0
    assert (
        np.load("a.npy") == texdsl.compile(TWO, stay=0.9)["a"].render((20, 30), 5, (-4, 7))
    ).all()
    cli("render", "a.npy", "--size", "40x25", "-o", "larger.npy")
    assert (np.load("larger.npy")[:20, :30] == np.load("a.npy")).all()


def test_render_names_several_outputs(cli, folder):
    (folder / "cloth.texdsl").write_text(TWO)
    assert cli("render", "cloth.texdsl").out.split() == ["cloth-a.png", "cloth-b.png"]
    files = json.loads(cli("render", "cloth.texdsl", "-o", "new/x.tif", "--json").out)["files"]
    assert [(folder / each["path"]).name for each in files] == ["x-a.tif", "x-b.tif"]
    assert sorted(path.name for path in (folder / "new").iterdir()) == ["x-a.tif", "x-b.tif"]


def test_render_replaces_no_file_unasked(cli, folder):
    (folder / "texture.png").write_text("mine")
    run = cli("render", "-e", "markov(MK1)")
    assert (run.status, (folder / "texture.png").read_text()) == (2, "mine")
    (folder / "r.txt").write_text("markov(MK1)")
    assert "overwrite an input" in cli("predict", "r.txt", "-o", "r.txt").err
    np.save("m.npy", np.ones((1, 1)))
    assert "overwrite an input" in cli("render", "-e", 'markov("m.npy")', "-o", "m.npy").err
    assert np.load("m.npy").shape == (1, 1)


def test_standard_input_and_a_matrix_file(cli, folder, monkeypatch):
    (folder / "m.csv").write_text("0,5;0,5\n0,5;0,5")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("markov(M)".encode("utf-16"))))
    (result,) = json.loads(cli("predict", "-", "--set", "M=m.csv", "--json").out)["results"]
    assert result["matrix"] == [[0.25, 0.25], [0.25, 0.25]]


def test_predict_prints_a_table(cli):
    out = cli("predict", "-e", COMPOUND, "--offset", "0,1").out
    assert "5 levels: exact" in out
    assert "0.040000  0.026667  0.050000  0.010000  0.006667" in out
    assert all(name in out for name in texdsl.compile(COMPOUND).predict().features())


def test_predict_says_what_it_estimated(cli):
    out = cli("predict", "-e", GROWTH).out
    assert "estimated" in out
    assert "muscle at <recipe>:1:41 is simulated" in out
    assert "largest standard error" in out


def test_predict_as_json_with_a_plot(cli):
    run = cli(
        "predict", "-e", COMPOUND, "--offset", "-1,0", "--offset=0,0", "--json", "--plot", "p.svg"
    )
    first, second = json.loads(run.out)["results"]
    assert (first["offset"], first["exact"], len(first["features"])) == ([-1, 0], True, 25)
    assert np.trace(first["matrix"]) == pytest.approx(0.244444, abs=1e-6)
    assert second["variogram"] == 0
    texts = list(ElementTree.parse("p.svg").getroot().itertext())
    assert "predicted at (-1, 0): exact" in texts
    assert "measured on 65,280 pairs" in texts


def test_check(cli):
    run = cli("check", "-e", TWO, "--size", 32, "--json")
    report = json.loads(run.out)
    assert (run.status, report["passed"]) == (0, True)
    assert [each["alpha"] for each in report["results"]] == [0.0005, 0.0005]


def test_graph(cli):
    assert cli("graph", "-e", COMPOUND).out.splitlines() == [
        "n1 = markov(M=MK1, angle=0)   # 3 levels",
        "n2 = markov(M=MK4, angle=90)  # 3 levels",
        "n3 = compound(n1, n2)         # 5 levels; output result",
    ]
    assert json.loads(cli("graph", "-e", COMPOUND, "--json").out)["nodes"][2]["inputs"] == [
        "markov",
        "markov#2",
    ]


def test_users_text_stays_text_in_svg_and_dot(cli, folder):
    name = '$<b>&"];$.csv'
    (folder / name).write_text("1")
    for target in "g.svg", "g.dot":
        assert cli("graph", "-e", f"markov('{name}')", "-o", target).status == 0
    assert f"M='{name}'" in ElementTree.parse("g.svg").getroot().itertext()
    assert r"""M='$<b>&amp;\"];$.csv'""" in (folder / "g.dot").read_text()


def test_ops(cli):
    assert "weave" in cli("ops").out
    assert "markov(M, angle=0, carry=false, direction=)" in cli("ops", "markov").out
    (markov,) = json.loads(cli("ops", "markov", "--json").out)["operators"]
    assert [each["required"] for each in markov["parameters"]] == [True, False, False, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["render"], "give one recipe"),
        (["render", "markov(MK1)"], "put -e before it"),
        (["render", "none.texdsl"], "cannot read 'none.texdsl'"),
        (["render", "-e", "markof(MK1)"], "<recipe>:1:1: unknown name"),
        (
            ["render", "-e", COMPOUND, "-o", "a.bmp"],
            ".png, .tif, .npy, .nii, .nii.gz, .nrrd or .zarr",
        ),
        (["render", "-e", COMPOUND, "--size", "1000000"], "GB of memory"),
        (["render", "-e", COMPOUND, "--size", "big"], "WIDTHxHEIGHT"),
        (["render", "-e", COMPOUND, "--zoom", "9999"], "GB of memory"),
        (["render", "-e", COMPOUND, "--seed", "x"], "--seed"),
        (["render", "-e", TWO, "--set", "stay"], "NAME=VALUE"),
        (["render", "-e", TWO, "--set", "stay=0,9"], "--set stay:1:2"),
        (["render", "-e", TWO, "--only", "c"], "its outputs are a, b"),
        (["predict", "-e", COMPOUND, "--offset", "1"], "DROW,DCOL"),
        (["predict", "-e", COMPOUND, "-o", "key.npy"], "would hold plain text"),
        (["predict", "-e", COMPOUND, "--first-level", "9" * 200], "first_level"),
        (["ops", "wave"], "did you mean 'weave'"),
        (["figures", "figure-99"], "no paper or figure"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, folder, arguments, message):
    run = cli(*arguments)
    assert (run.status, run.out, list(folder.iterdir())) == (2, "", [])
    assert message in run.err
