import pytest

import texdsl
from tests.support import refusal, render
from texdsl import kit


@pytest.fixture(autouse=True)
def raised(registry):
    @texdsl.operator(examples="raised(1)")
    class Raised(kit.Operator):
        """A flat level, added to a texture if there is one."""

        by = kit.param(kit.Integer(0, 5), "The level.")
        start = kit.param(kit.Input(), "The texture.", None, piped=True)

        def result(self):
            return kit.Texture(8)

        def sample(self, job):
            flat = 0 * job.random.uniform(job.window).astype(int) + self.by
            return flat if self.start is None else flat + job.pixels(self.start)


@pytest.mark.parametrize("call", ["x -> raised(3)", "x -> raised(by=3)", "raised(3, start=x)"])
def test_a_leading_node_goes_to_the_piped_parameter(call):
    assert (render(f"x = noise([0, 1]); {call}") == 4).all()


def test_without_a_node_the_positions_are_the_same():
    assert (render("raised(3)") == 3).all()


def test_a_piped_parameter_is_given_once_and_only_in_front():
    assert "'start' is given twice" in refusal("x = noise([0, 1]); x -> raised(3, start=x)")
    assert "at most 1 argument by position" in refusal("raised(3, noise([0, 1]))")
