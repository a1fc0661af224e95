import pytest

from tests.frontends.play.serving import playground

RECIPE = """\
canvas 48x32
stay = 3/4
M = [[stay, 1 - stay], [1 - stay, stay]]
markov(M)
"""


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("play")
    (folder / "cloth.texdsl").write_text(RECIPE)
    with playground(folder, "cloth.texdsl", "--seconds", "600") as running:
        yield running
