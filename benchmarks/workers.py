"""Runs one side of a comparison in another Python, which stays loaded between its turns."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Ask = Callable[..., Any]


@contextmanager
def worker(
    python: str, script: str, *arguments: Any, environment: Mapping[str, str] | None = None
) -> Iterator[Ask]:
    """Start a script of this folder, and give a function that calls what the script serves."""
    command = python, Path(__file__).with_name(script), *arguments
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:

        def ask(*request: Any) -> Any:
            print(json.dumps(request), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                sys.exit(f"{script} stopped with the status {process.wait()}")
            return json.loads(answer)

        yield ask


def serve(function: Ask) -> None:
    for line in sys.stdin:
        print(json.dumps(function(*json.loads(line))), flush=True)


def released_checkout() -> Path | None:
    """The folder of an earlier release, which `TEXDSL_RELEASE` names."""
    if not (given := os.environ.get("TEXDSL_RELEASE")):
        return None
    if not (Path(given) / "texdsl").is_dir():
        sys.exit(f"TEXDSL_RELEASE must name a checkout of texdsl, and {given} is none")
    return Path(given).resolve()


def importing_from(checkout: Path) -> dict[str, str]:
    """An environment that uses this texdsl, with the bytecode that an installed package has."""
    return os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
