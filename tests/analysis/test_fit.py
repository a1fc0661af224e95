import numpy as np
import pytest

import texdsl
from tests.support import CYCLE, assert_close, chain_law, render
from texdsl.analysis.fitting import choosing

SHARES = [0.2, 0.5, 0.3]
TRUTHS = {
    "voronoi": (
        "poisson(density) -> voronoi -> color(shares)",
        {"density": 0.02, "shares": SHARES},
    ),
    "lines": ("lines(tau) -> color(shares)", {"tau": 0.3, "shares": SHARES}),
    "johnson_mehl": ("johnson_mehl(rate) -> color(shares)", {"rate": 0.004, "shares": SHARES}),
    "dead_leaves": ("dead_leaves(disc(radius)) -> color(shares)", {"radius": 5, "shares": SHARES}),
    "checkerboard": ("checkerboard(side, angle) -> color(3)", {"side": 7.3, "angle": 20}),
    "hexagons": ("hexagons(side, angle) -> color(3)", {"side": 4.4, "angle": 17}),
    "discs": ("bomb(disc(radius), cover=cover)", {"radius": 3, "cover": 0.4}),
    "dark_discs": ("bomb(disc(radius), cover=cover) -> invert", {"radius": 3, "cover": 0.4}),
    "gaussian": (
        "gaussian(length=length) -> quantize(edges=edges)",
        {"length": 4, "edges": [-0.5, 1]},
    ),
}


def assert_recovered(fit, truth):
    for name, value in truth.items():
        gaps = np.abs(np.subtract(fit.parameters[name], value))
        assert (gaps < 4 * np.array(fit.errors[name])).all(), (name, fit.parameters, fit.errors)
        assert np.max(fit.errors[name]) < 0.25 * np.max(np.abs(value))


@pytest.mark.parametrize("model", TRUTHS)
def test_a_template_recovers_its_parameters_within_their_errors(model):
    text, truth = TRUTHS[model]
    fit = texdsl.fit(render(text, 128, **truth), model)
    assert_recovered(fit, truth)
    assert fit.accepted
    assert (texdsl.compile(fit.recipe.text).render() == fit.recipe.render(128)).all()


def test_every_template_is_tested():
    assert set(choosing.models()) - {"markov", "mrf"} == set(TRUTHS)


@pytest.mark.parametrize("angle", [0, 45, 90, 135])
def test_a_chain_and_its_direction(angle):
    fit = texdsl.fit(render(f"markov(C, {angle})", 96, C=CYCLE), "markov")
    assert fit.parameters["angle"] == angle
    assert_recovered(fit, {"M": CYCLE})
    assert fit.accepted


def test_a_backward_chain_is_given_as_its_reverse_unless_the_angle_is_fixed():
    image = render("markov(C, 180deg)", 128, C=CYCLE)
    assert_close(texdsl.fit(image, "markov").recipe.predict().matrix, chain_law(CYCLE, -1), 0.01)
    assert_recovered(texdsl.fit(image, "markov", angle=180), {"M": CYCLE})


def test_a_recipe_of_ones_own_with_honest_errors():
    recipe = texdsl.compile(
        "stay = 0.5\nclean = 1\nmarkov(keep(stay, levels=3)) -> transform(keep(clean))"
    )
    truth, free = {"stay": 0.9, "clean": 0.8}, {"stay": (0.4, 0.99), "clean": (0.4, 1)}
    fits = [
        texdsl.fit(recipe.bind(**truth).render(48, seed), recipe, free=free) for seed in range(8)
    ]
    scores = [
        (fit.parameters[name] - truth[name]) / fit.errors[name] for fit in fits for name in truth
    ]
    assert 0.45 < np.sqrt(np.mean(np.square(scores))) < 1.7
    assert fits[0].recipe.text.startswith(f"stay = {fits[0].parameters['stay']}\n")


def test_bindings_that_the_picture_cannot_tell_apart():
    recipe = texdsl.compile("noise([a * b, 1 - a * b])", a=0.5, b=0.5)
    fit = texdsl.fit(render("noise([0.3, 0.7])", 32), recipe, free={"a": (0.1, 1), "b": (0.1, 1)})
    assert fit.errors == {"a": None, "b": None}
    assert "do not determine" in fit.notes[-1]


@pytest.fixture
def three_models(monkeypatch):
    known = choosing.models()
    monkeypatch.setattr(
        choosing, "models", lambda: {n: known[n] for n in ("lines", "markov", "discs")}
    )


@pytest.mark.usefixtures("three_models")
def test_all_models_are_ranked_by_one_distance():
    fit = texdsl.fit(render("markov(MK1, 90deg)", 64))
    assert [(each.model, each.accepted) for each in fit.ranking] == [
        ("markov", True),
        ("lines", False),
    ]
    assert fit.ranking[0].distance < fit.ranking[1].distance
    assert (fit.model, list(fit.skipped)) == ("markov", ["discs"])


@pytest.mark.usefixtures("three_models")
def test_it_is_said_plainly_when_none_fits(cli):
    cli("render", "-e", "weave(MK1, MK4) -> zoom(2)", "--size", 64, "-o", "a.png")
    assert "No model fits this picture" in cli("fit", "a.png").out


def test_a_mosaic_of_the_wrong_kind_is_rejected():
    assert not texdsl.fit(render("poisson(0.01) -> voronoi -> color(3)", 192), "lines").accepted


def test_a_mask_keeps_a_flaw_out_of_the_fit():
    image = render("markov(MK1)", 96).astype(float)
    image[:, :30], image[:9] = 0, np.nan
    fit = texdsl.fit(image, "markov", mask=np.indices(image.shape)[1] >= 30)
    assert_recovered(fit, {"M": np.where(np.eye(3), 0.75, 0.125)})


@pytest.mark.parametrize(
    ("image", "model", "options", "message"),
    [
        (np.full((9, 9), 3), None, {}, "flat"),
        (np.indices((9, 9))[0] % 2, "markov", {}, "perfectly regular"),
        (np.arange(100).reshape(10, 10), "markov", {}, "--levels 8"),
        (np.eye(9), "voronoy", {}, "did you mean 'voronoi'"),
        (np.eye(9), "markov", {"order": 1}, "no option 'order'"),
        (np.eye(9), "lines", {"free": {"tua": (0, 1)}}, "did you mean 'tau'"),
        (np.eye(9), "lines", {"free": {"tau": (2, 1)}}, "the lower first"),
        (np.eye(9), "noise([1/2, 1/2])", {}, "free bindings"),
        (np.eye(9), "p = 0.1 # fit 0:1\nnoise([p, 1 - p]) -> rotate(9)", {}, "not exact"),
        (np.eye(9), "p = 0.1 # fit 0:1\nnoise([p, 0, 1 - p])", {}, "--levels 3"),
    ],
)
def test_refusals(image, model, options, message):
    model = texdsl.compile(model) if model and "(" in model else model
    with pytest.raises(texdsl.TexdslError, match=message):
        texdsl.fit(image, model, **options)
