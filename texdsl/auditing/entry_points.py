"""The public functions: `phantoms` and `audit`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from texdsl.auditing.judging import judge, without
from texdsl.auditing.phantom_files import as_ending
from texdsl.auditing.phantom_folder import open_suite, write_suite
from texdsl.auditing.report import Audit
from texdsl.auditing.results.gathering import gather_results
from texdsl.auditing.results.mapping_files import Names
from texdsl.auditing.results.results_files import read_results
from texdsl.auditing.running import Program, run
from texdsl.auditing.shipped_suite import shipped_suite
from texdsl.core.errors import UsageError
from texdsl.core.pickling import public
from texdsl.core.progress import working
from texdsl.io.files import PathLike, as_path


@public("texdsl")
@working("Making phantoms")
def phantoms(
    folder: PathLike,
    *,
    axes: int | None = None,
    format: str | None = None,
    aggregation: str | None = None,
) -> Path:
    """Write small images and masks, with their true features, on which to audit another program.

    The folder's README.txt says how to run a program on them, and `audit` judges its results.

    Parameters
    ----------
    folder : str or path-like
        A new or empty folder, which is written whole or not at all. One that holds these same
        files already is left as it is.
    axes : {2, 3}, optional
        2 for planes, or 3 for volumes. The default is 2, unless the aggregation is for volumes.
    format : {"png", "tif", "npy", "nii", "nii.gz", "nrrd", "csv"}, optional
        The ending of the files. The default is "png" for planes and "nii.gz" for volumes, which
        cannot be PNG or CSV files.
    aggregation : str, optional
        The aggregation that the program is to use, named as in `features`. The default is "2D_avg"
        for planes and "3D_avg" for volumes.

    Returns
    -------
    pathlib.Path
        The folder.

    Examples
    --------
    >>> import texdsl
    >>> folder = texdsl.phantoms("suite", axes=3, format="nrrd")
    >>> sorted(each.name for each in folder.iterdir())
    ['README.txt', 'expected.csv', 'images', 'manifest.json', 'masks', 'phantoms.csv']
    """
    suite = shipped_suite(axes, aggregation)
    write_suite(folder, suite, as_ending(format, suite.axes))
    return as_path(folder)


@public("texdsl")
@working("Auditing")
def audit(
    source: Program | PathLike,
    results: PathLike | None = None,
    *,
    axes: int | None = None,
    aggregation: str | None = None,
    names: Names = None,
    skip: str | Iterable[str] = (),
) -> Audit:
    """Test a program's texture features against the IBSI standard, on small phantoms.

    Each feature gets a verdict. It "agrees", or follows another "convention", which is named, or
    is "wrong", or is "missing". A value that the standard leaves undefined is never judged.

    Parameters
    ----------
    source : callable, or str or path-like
        A function `f(image, mask)` that returns a dict of features. The image holds 64-bit
        integers, which are grey levels that count from 1, and the mask is Boolean. Or else, a
        folder that `phantoms` wrote.
    results : str or path-like, optional
        With a folder, the CSV file of the program's results.
    axes : {2, 3}, optional
        For a function, whether it gets planes `[row, col]` or volumes `[slice, row, col]`. By
        default it gets planes, unless the aggregation is for volumes or it fails on every plane.
    aggregation : str, optional
        The aggregation that the program means to use, named as in `features`. By default, the
        folder's, or for a function "2D_avg" or "3D_avg". A feature's name may state its own.
    names : dict, or str or path-like, optional
        IBSI's tag for each name that is not recognised without it, or a CSV file of such pairs.
        IBSI's tags and the names of PyRadiomics, MIRP and scikit-image are recognised.
    skip : str or list of str, optional
        Phantoms to leave out, such as one that the program refuses by design.

    Returns
    -------
    Audit
        It has `passed`, `verdicts` and `details`, and prints as a report.

    Examples
    --------
    >>> import numpy as np
    >>> import texdsl
    >>> def program(image, mask):
    ...     true = texdsl.features(image - 1, mask)
    ...     return {"cm_contrast": true["cm_contrast"], "H": true["cm_joint_entr"] * np.log(2)}
    >>> report = texdsl.audit(program, names={"H": "cm_joint_entr"})
    >>> report.passed, report.verdicts["cm_contrast"], report.verdicts["rlm_sre"]
    (True, 'agrees', 'missing')
    >>> report.details["cm_joint_entr"].conventions
    ('natural logarithms',)
    """
    skipped = [skip] if isinstance(skip, str) else list(skip or ())
    if callable(source):
        if results is not None:
            raise UsageError("a function gives its own results, so it takes no file of them")
        return _audit_function(source, axes, aggregation, names, skipped)
    if results is None:
        raise UsageError(
            "give a function to audit, or a folder of phantoms and a file of results",
            'write audit(function), or audit("phantoms", "results.csv")',
        )
    suite = open_suite(source)
    if axes not in (None, suite.axes):
        raise UsageError(f"the phantoms in '{source}' have {suite.axes} axes, not {axes}")
    return judge(suite, read_results(results, suite, names), aggregation, skipped)


def _audit_function(
    function: Program, axes: int | None, aggregation: str | None, names: Names, skip: list[str]
) -> Audit:
    suite, notes = shipped_suite(axes, aggregation), []
    answers = run(function, without(suite, skip))
    if axes is None and suite.axes == 2 and answers.failures and not answers.values:
        volumes = shipped_suite(3, aggregation)
        if (again := run(function, without(volumes, skip))).values:
            cause = next(iter(answers.failures.values()))
            notes = [f"The function got volumes, because it failed on every plane ({cause})."]
            suite, answers = volumes, again
    results = gather_results(answers.values, suite, names)
    results = replace(results, notes=[*notes, *results.notes])
    return judge(suite, results, None, skip, answers.failures)
