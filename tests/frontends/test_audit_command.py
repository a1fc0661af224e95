import csv
import json
import runpy
from decimal import Decimal
from pathlib import Path

import pytest

import texdsl

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def phantoms(tmp_path_factory):
    return texdsl.phantoms(tmp_path_factory.mktemp("audit") / "phantoms")


@pytest.fixture
def true(phantoms):
    with (phantoms / "expected.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def save(rows, delimiter=",", encoding="utf-8"):
    with Path("results.csv").open("w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


def general(value):
    """As a spreadsheet shows a number: no final zeros, and at most 11 characters."""
    if value and abs(value) < 1e-3:
        return f"{value:.2E}"
    return format(Decimal(f"{value:.{10 - len(str(int(abs(value))))}f}").normalize(), "f")


@pytest.mark.parametrize(
    "printed",
    [general, "{:,.5f}".format, "{:.4g}".format],
    ids=["general", "fixed decimals", "significant digits"],
)
def test_true_values_pass_through_a_german_spreadsheet(cli, phantoms, true, printed):
    def cell(text):
        return printed(float(text)).translate(str.maketrans(".,", ",.")) if text else "#DIV/0!"

    save([{k: x if k == "phantom" else cell(x) for k, x in r.items()} for r in true], ";", "utf-16")
    run = cli("audit", phantoms, "results.csv")
    assert run.status == 0
    assert run.out.startswith("Passed (agrees 95,")


def test_features_with_one_fault_share_a_table(cli, phantoms, true):
    for row in true:
        if row["phantom"] == "flat":
            row |= dict.fromkeys(["rlm_sre", "rlm_lre", "szm_sze"], "0")
    save(true)
    run = cli("audit", phantoms, "results.csv")
    assert run.status == 1
    assert run.out.count("agrees on all the other phantoms") == 1
    # The flat region is one zone of 20 pixels.
    assert "szm_sze 0 0.0025 1 phantom" in " ".join(run.out.split())
    assert cli("audit", phantoms, "results.csv", "--skip", "flat").status == 0

    assert cli("audit", phantoms, "results.csv", "-o", "report.json").status == 1
    report = json.loads(Path("report.json").read_text())
    assert (report["format"], report["version"], report["passed"]) == ("texdsl-audit", 1, False)
    assert report["counts"] == {"agrees": 92, "convention": 0, "wrong": 3, "missing": 0}


def test_absent_phantoms_fail_only_if_strict_or_most(cli, phantoms, true):
    save(true)
    assert cli("audit", phantoms, "results.csv", "--strict").status == 0
    save(true[1:])
    run = cli("audit", phantoms, "results.csv")
    assert run.status == 0 and run.out.startswith("Passed, but 1 phantom has no results")
    assert cli("audit", phantoms, "results.csv", "--strict").status == 1
    save(true[:5])
    run = cli("audit", phantoms, "results.csv")
    assert run.status == 1 and "most of the phantoms have no results" in run.out


def test_a_mapping_file_and_the_verbose_report(cli, phantoms, true):
    save([{"file": f"{row['phantom']}.png", "f2": row["cm_contrast"]} for row in true])
    refused = cli("audit", phantoms, "results.csv")
    assert refused.status == 2 and "among f2" in refused.err and "--names" in refused.err
    Path("names.csv").write_text("f2,cm_contrast\n")
    run = cli("audit", phantoms, "results.csv", "--names", "names.csv", "-v")
    assert run.status == 0 and "Agrees:\n  cm_contrast (f2)\n" in run.out


@pytest.mark.parametrize("tag", ["cm_inv_diff", "cm_inv_diff_mom"])
def test_homogeneity_is_matlabs_or_scikit_images_as_its_values_show(folder, phantoms, true, tag):
    save([{"file": row["phantom"], "Homogeneity": row[tag]} for row in true])
    report = texdsl.audit(phantoms, "results.csv")
    assert report.passed and report.verdicts[tag] == "agrees"
    assert report.notes[0].endswith(f"shown as {tag}.")


def test_the_results_are_never_overwritten(cli, phantoms, true):
    save(true)
    Path("results.csv").rename("results.txt")
    run = cli("audit", phantoms, "results.txt", "-o", "results.txt")
    assert run.status == 2 and "overwrite an input" in run.err


def test_the_manual_quotes_the_audit_of_scikit_image(capsys):
    with pytest.raises(SystemExit) as stopped:
        runpy.run_path(str(DOCS / "audits/audit_scikit_image.py"), run_name="__main__")
    _version, _, report = capsys.readouterr().out.partition("\n")
    assert not stopped.value.code
    assert report in (DOCS / "worked-audits.md").read_text("utf-8")
