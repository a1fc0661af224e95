"""The list of commands. Only the one that is run is imported."""

from typing import Any

import typer
import typer.main

from texdsl.core.imports import late_module

# The exit statuses.
FAILED, BAD_INPUT = 1, 2

# Each command's module, and the first sentence of its help, which `texdsl --help` lists.
COMMANDS = {
    "render": ("render_commands", "Draw a recipe."),
    "predict": (
        "predict_commands",
        "Give a recipe's ground truth: its GLCM and Haralick features.",
    ),
    "check": ("predict_commands", "Test rendered replicates against the prediction."),
    "graph": ("browse_commands", "Show the graph that a recipe compiles to."),
    "ops": ("browse_commands", "List the operators, describe some, or search for a word."),
    "figures": ("render_commands", "Draw the papers' figures and the gallery as captioned sheets."),
    "play": ("play_command", "Edit a recipe in the browser, and watch it draw."),
    "dataset": ("dataset_command", "Write many pictures or volumes, with a CSV manifest."),
    "measure": (
        "measure_command",
        "Count co-occurrence matrices (GLCMs) and features in pictures and volumes.",
    ),
    "imitate": (
        "imitate_command",
        "Make new texture that looks like a photograph, or the recipe for it.",
    ),
    "fit": (
        "fit_commands",
        "Fit a model to a picture or a volume, test the fit, and write it as a recipe.",
    ),
    "solve": ("fit_commands", "Set a recipe's free bindings so that its statistics meet targets."),
    "phantoms": (
        "phantoms_command",
        "Write small images and masks, with their true features, to test another program.",
    ),
    "audit": (
        "audit_command",
        "Judge another program's texture features against the IBSI standard.",
    ),
}


def load_command(name: str) -> Any:
    """The command with all its options, from the function of the same name."""
    module, _ = COMMANDS[name]
    alone = typer.Typer(add_completion=False, rich_markup_mode=None)
    alone.command()(getattr(late_module(f"frontends.cli.{module}"), name))
    return typer.main.get_command(alone)
