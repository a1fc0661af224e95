"""What the pinned files hold, as the code gives it now.

`python -m tests.pins.current` adds new operators to renders.json, and lists in surface-added.txt
what the first release's surface.txt lacks. Released recipes and programs must keep working, with
the same pixels, so the diff may only add.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
import zlib
from pathlib import Path

import texdsl
from tests.support import write_example_files
from texdsl.engines.convergence import Trace
from texdsl.fitting.result import Fit
from texdsl.fitting.solving import Solution
from texdsl.frontends import cli
from texdsl.frontends.cli.command_table import COMMANDS, load_command
from texdsl.graph.registry import REGISTRY
from texdsl.language.modules import standard_library
from texdsl.validation.against import Verdict
from texdsl.validation.check import Check, Finding

FOLDER = Path(__file__).parent.resolve()

JSON_COMMANDS = """
render -e markov(MK1) --size 32 -o a.png
predict -e markov(MK1)
predict -e white()
check -e markov(MK1) --size 16
graph -e markov(MK1)
ops noise
figures --list yokoyama-haralick-1979/figure-4
measure a.png --against a.png --average
measure a.png --mask a.png --moments
fit a.png --model markov
fit a.png --model mrf --order 1
fit a.png --model markov --homogeneity
imitate a.png -o -
ops perlin
graph -e clouds()
solve -e markov(keep(p,2)) --set p=0 --free p=0:0.9 --target contrast=0.5
dataset -e markov(MK1) --count 1 --size 8 -o set
predict -e markov(MK1) --sites 0,0
predict -e markov(MK1) --runs --size 8
predict -e markov(MK1) --features ngt --size 8 --replicates 39 --region-sizes 30
measure a.png --runs
measure a.png --features ngt
phantoms -o suite
audit suite suite/expected.csv
"""


def signature(function):
    if not inspect.isfunction(function):
        return ""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=inspect.Parameter.empty) for each in parameters]
    return re.sub(r"<object .*?>", "<required>", str(inspect.Signature(bare)))


def members(owner):
    fields = (
        [each.name for each in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    )
    for name in sorted({*fields, *vars(owner)}):
        member = getattr(owner, name, None)
        if not name.startswith("_"):
            yield f"{owner.__name__}.{name}{signature(member)}"


def python_surface():
    for module in texdsl, texdsl.kit, texdsl.theory:
        for name in module.__all__:
            member = getattr(module, name)
            yield f"{module.__name__}.{name}{signature(member)}"
    results = texdsl.Cooccurrence, texdsl.Moments, Check, Finding, Verdict, Fit, Solution, Trace
    results += texdsl.Homogeneity, texdsl.Joint, texdsl.Runs, texdsl.RegionFeatures
    results += texdsl.SizeCurves, texdsl.Audit, texdsl.AuditedFeature
    for owner in texdsl.Recipe, *results, texdsl.kit.Operator, texdsl.kit.Job:
        yield from members(owner)


def language_surface():
    for name, definition in sorted(REGISTRY.items()):
        listed = (f"{each}{' (named)' * each.named}" for each in definition.parameters)
        yield f"operator {name}({', '.join(listed)})"
    library = standard_library()
    yield from (f"stdlib {name}" for name in sorted(library.values))
    for _, closure in sorted(library.functions.items()):
        listed = (
            n.name + (f"={x.span.text}" if x else "") for n, x in closure.definition.parameters
        )
        yield f"stdlib {closure.definition.name.name}({', '.join(listed)})"


def keys(value, path):
    if isinstance(value, dict):
        yield f"json {path}: {' '.join(sorted(value))}"
        for key in sorted(value):
            yield from keys(value[key], f"{path}.{key}")
    elif isinstance(value, list) and value:
        yield from keys(value[0], path)


def command_surface():
    for name in sorted(COMMANDS):
        command = load_command(name)
        flags = [flag for each in command.params for flag in each.opts + each.secondary_opts]
        yield f"command {name}: {' '.join(sorted(flag for flag in flags if flag[0] == '-'))}"
    for line in JSON_COMMANDS.strip().splitlines():
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            cli.main([*line.split(), "--json"])
        yield from keys(json.loads(out.getvalue()), line.split()[0])


def surface():
    """It writes into the working folder."""
    return list(dict.fromkeys([*python_surface(), *language_surface(), *command_surface()]))


def released():
    return (FOLDER / "surface.txt").read_text("utf-8").splitlines()


def added(lines):
    return [line for line in lines if line not in released()]


def extends(new, old):
    """Whether all that the old line allowed, the new one allows too."""
    if old.startswith(("command ", "json ")):
        (name, _, have), (wanted, _, had) = new.partition(": "), old.partition(": ")
        return name == wanted and set(had.split()) <= set(have.split())
    (name, _, have), (wanted, _, had) = new.partition("("), old.partition("(")
    # What could be given by position keeps its place. `**options` became the options' own names.
    kept = had.removesuffix(")").replace(", **options", "")
    return name == wanted and (have == had or have.startswith(f"{kept}, "))


def fingerprint(text, wrap):
    """A checksum of levels. A field's last digits vary with the processor, so it gives values."""
    recipe = texdsl.compile(text)
    image = recipe.render((12, 24, 48)[-len(recipe.shape) :], seed=1, wrap=wrap)
    if image.dtype.kind != "f":
        return zlib.crc32(image.astype("<u2"))
    return [
        float(f"{x:.6g}") for x in (image.mean(), image.std(), *image.flat[:: image.size // 4 + 3])
    ]


def update():
    (FOLDER / "surface-added.txt").write_text("\n".join(added(surface())) + "\n", "utf-8")
    path = FOLDER / "renders.json"
    pins = json.loads(path.read_text("utf-8")) if path.exists() else []
    write_example_files()
    for name in sorted(REGISTRY.keys() - {pin["operator"] for pin in pins}):
        for text in REGISTRY[name].examples:
            pins.append({"operator": name, "recipe": text, "plane": fingerprint(text, False)})
            with contextlib.suppress(texdsl.TexdslError):
                pins[-1]["torus"] = fingerprint(text, True)
    path.write_text("[\n" + ",\n".join(map(json.dumps, pins)) + "\n]\n", "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        update()
