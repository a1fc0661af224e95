"""A texture's expected run lengths and lineal path: what `predict --runs` gives."""

from texdsl.core.progress import working
from texdsl.frontends.cli import options
from texdsl.frontends.cli.predicting.questions import Answer, Subject
from texdsl.frontends.plots.run_plots import RunRow, plot_runs, require_few_rows
from texdsl.frontends.reports.run_reports import runs_json, runs_text
from texdsl.recipe import compiled_form, recipe_of
from texdsl.stats.run_matrices import each_direction, runs

FLAGS = ["--offset", "--plot"]


@working("Predicting")
def answer(subject: Subject, offset: list[str] | None, plot: str | None) -> list[Answer]:
    steps, answers, rows = options.parse_offsets(offset, [(0, 1)]), [], []
    if plot is not None:
        require_few_rows(len(steps) * len(subject.recipes))
    for name, recipe in subject.recipes.items():
        chosen = compiled_form(recipe).given(
            subject.shape, subject.seed, subject.origin, offset=steps
        )
        expected, title = recipe_of(chosen).runs(steps, seed=subject.seed), subject.title(name)
        canvas = {"shape": chosen.shape, "origin": chosen.origin}
        for result in each_direction(expected):
            answers.append(
                Answer(name, canvas | runs_json(result), runs_text(result, title, chosen.shape))
            )
        if plot is not None:
            counted = runs(recipe_of(chosen).render(), expected.direction, recipe.levels)
            rows += [RunRow(title, expected[at], counted[at]) for at in range(len(steps))]
    if plot is not None:
        plot_runs(plot, rows)
    return answers
