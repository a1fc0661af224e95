import numpy as np
import pytest
from scipy.stats import binom

import texdsl
from tests.support import MK1
from texdsl import kit
from texdsl.operators.chains.chain_definitions import Markov


@pytest.mark.parametrize(
    "text",
    [
        "markov(MK1)",
        "markov(keep(0.995, levels=3))",
        "noise([0.997, 0.002, 0.001]) -> zoom(4)",
        "noise([0.9, 0.1]) -> repeat(2)",
        "seed(random 0.2%) -> muscle(P1, 3)",
    ],
    ids=["plain", "correlated", "rare clumps", "not ergodic", "estimated"],
)
def test_false_alarms_stay_within_the_stated_rate(text):
    recipe, runs = texdsl.compile(text), 50 if "muscle" in text else 200
    p_values = np.array(
        [recipe.check((0, 1), 24, seed, replicates=16).p_value for seed in range(runs)]
    )
    for alpha in 0.2, 0.05, 0.001:
        assert (p_values < alpha).sum() <= binom.ppf(0.99, runs, alpha)


def register_sampler(matrix):
    """An operator that predicts MK1 and samples `matrix`."""
    sampled = texdsl.compile("markov(M)", M=matrix)._compiled.node.operator

    @texdsl.operator(examples="faulty(MK1)")
    class Faulty(Markov):
        """Samples another chain than it claims."""

        def sample(self, job):
            return sampled.sample(job)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("stage", ["", " -> transform(Q_a)"])
def test_a_transition_probability_off_by_a_hundredth_fails(registry, seed, stage):
    register_sampler(MK1 + np.array([[0.01, -0.01, 0], [0, 0, 0], [0, 0, 0]]))
    check = texdsl.compile(f"faulty(MK1){stage}").check(seed=seed)
    assert not check.passed
    assert not check


def test_the_same_harness_passes_the_true_chain(registry):
    register_sampler(MK1)
    assert texdsl.compile("faulty(MK1)").check().passed


def test_one_impossible_pair_fails(registry):
    register_sampler([[0.5, 0.25, 0.25], [0.49999, 0.00002, 0.49999], [0.25, 0.25, 0.5]])
    (finding,) = texdsl.compile("faulty(MK4)").check((0, 1)).findings
    assert (finding.statistic, finding.p_value) == ("matrix[1, 1]", 0)


def test_a_fixed_pattern_must_match_exactly(registry):
    @texdsl.operator(examples="bars()")
    class Bars(kit.Operator):
        """Claims the law of noise."""

        def result(self):
            return kit.Texture(2)

        def is_random(self):
            return False

        def own_period(self):
            return 1, 4

        def sample(self, job):
            return job.window.tiled(np.array([[0, 0, 1, 1]]))

        def law(self):
            return kit.Pointwise(lambda: np.array([0.501, 0.499]))

    assert not texdsl.compile("bars()").check((0, 1)).passed


def test_a_wrong_sampler_that_ignores_the_seed_fails(registry):
    @texdsl.operator(examples="stuck()")
    class Stuck(kit.Operator):
        """Draws the same picture for every seed."""

        def result(self):
            return kit.Texture(2)

        def sample(self, job):
            return np.random.default_rng(0).random(job.window.shape) < 0.75

        def law(self):
            return kit.Pointwise(lambda: np.array([0.5, 0.5]))

    assert not texdsl.compile("stuck()").check(shape=32).passed


def register_parity():
    @texdsl.operator(examples="parity(1)")
    class Parity(kit.Operator):
        """Claims to be noise, and any two of its pixels are independent. Three in a row are not."""

        share = kit.param(kit.Number(0, 1), "How many of the triples have an even sum.")

        def result(self):
            return kit.Texture(2)

        def sample(self, job):
            rows, cols = job.window.sites()
            first = cols - cols % 3
            bits = [job.random.at(rows, x) < 0.5 for x in (cols, first, first + 1)]
            is_tied = (cols % 3 == 2) & (job.random.child(1).at(rows, first) < self.share)
            return np.where(is_tied, bits[1] ^ bits[2], bits[0])

        def law(self):
            return kit.Pointwise(lambda: np.array([0.5, 0.5]))


@pytest.mark.parametrize("stage", ["", " -> transform(keep(0.9))"])
def test_runs_show_a_fault_that_pairs_cannot(registry, stage):
    register_parity()
    recipe = texdsl.compile(f"parity(20%){stage}")
    assert recipe.check(shape=96, runs=False).passed
    check = recipe.check(shape=96)
    assert not check.passed and min(x.p_value for x in check.findings) > check.alpha
    assert [x.offset for x in check.run_findings if x.p_value < check.alpha] == [(0, 1)]
    assert texdsl.compile(f"parity(0){stage}").check(shape=96).passed


def test_one_impossible_run_fails(registry):
    register_sampler([[0.5, 0.25, 0.25], [0.4999, 0.0002, 0.4999], [0.25, 0.25, 0.5]])
    (finding,) = texdsl.compile("faulty(MK4)").check((0, 1)).run_findings
    assert (finding.statistic, finding.p_value) == ("runs of length 2 at level 1", 0)
    assert finding.measured == pytest.approx(2 * 0.2 * 0.0002, rel=0.5)


def test_runs_are_tested_once_towards_each_neighbour():
    recipe, offsets = texdsl.compile("markov(MK1)"), [(0, 1), (0, -1), (0, 2), (0, 0), (1, -1)]
    both, pairs = recipe.check(offsets, 32), recipe.check(offsets, 32, runs=False)
    assert [x.offset for x in both.run_findings] == [(0, 1), (1, -1)]
    assert (pairs.comparisons, pairs.run_comparisons, pairs.run_findings) == (75, 0, ())
    assert both.comparisons == 75
    assert [x.measured for x in both.findings] == [x.measured for x in pairs.findings]


def test_pairs_and_runs_share_one_correction(registry):
    register_sampler(MK1 + np.array([[0.02, -0.02, 0], [0, 0, 0], [0, 0, 0]]))
    both, pairs = (texdsl.compile("faulty(MK1)").check((0, 1), 96, runs=x) for x in (True, False))
    growth = 1 + both.run_comparisons / both.comparisons
    assert both.findings[0].p_value / pairs.findings[0].p_value == pytest.approx(growth)


def test_the_command_says_why_runs_are_not_tested(cli):
    run = cli("check", "-e", "poisson(0.02) -> voronoi -> color(2)", "--size", 24)
    assert run.status == 0 and "Runs were not tested" in run.out and "voronoi" in run.out
    assert "runs of length" in cli("check", "-e", "noise(2)", "--size", 24).out
    assert "uns" not in cli("check", "-e", "noise(2)", "--size", 24, "--no-runs").out


def test_periods_that_do_not_divide_the_canvas_raise_no_alarm():
    assert texdsl.compile("seed(periodic 10)").check(shape=37).passed
    assert texdsl.compile("seed(periodic 50)").check(shape=37).passed
    assert texdsl.compile("weave(MK1, MK5, MK4)").check(shape=(8, 8)).passed


def test_the_command_exits_with_1_on_a_failure(registry, cli):
    register_sampler(np.full((3, 3), 1 / 3))
    run = cli("check", "-e", "faulty(MK1)", "--size", 32)
    assert (run.status, run.out[:6]) == (1, "FAILED")


@pytest.mark.parametrize("arguments", [{"replicates": 2}, {"alpha": 0.0}, {"alpha": "low"}])
def test_bad_arguments(arguments):
    with pytest.raises(texdsl.TexdslError, match=next(iter(arguments))):
        texdsl.compile("markov(MK1)").check(**arguments)
