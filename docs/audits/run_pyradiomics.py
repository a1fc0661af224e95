"""Runs PyRadiomics on a folder of phantoms, and writes results for `texdsl audit`.

Usage: python run_pyradiomics.py FOLDER RESULTS.csv

It needs only PyRadiomics, which can so have an environment of its own.
"""

import csv
import logging
import sys
import warnings
from pathlib import Path

import radiomics
import SimpleITK
from radiomics.featureextractor import RadiomicsFeatureExtractor


def padded(path: Path) -> SimpleITK.Image:
    """PyRadiomics refuses a mask that has no 0 in it. A margin of zeros changes no feature."""
    image = SimpleITK.ReadImage(str(path))
    margin = [1] * image.GetDimension()
    return SimpleITK.ConstantPad(image, margin, margin)


def main(folder: Path, results: Path) -> None:
    radiomics.setVerbosity(logging.ERROR)
    # NumPy warns on the phantom that has no pairs, where the features are undefined.
    warnings.simplefilter("ignore", RuntimeWarning)
    # Bins of width 1 keep the levels apart, and one of the regions is a single row.
    extractor = RadiomicsFeatureExtractor(binWidth=1, minimumROIDimensions=1, additionalInfo=False)
    extractor.disableAllFeatures()
    for family in "glcm", "glrlm", "glszm", "gldm", "ngtdm":
        extractor.enableFeatureClassByName(family)

    with (folder / "phantoms.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row |= extractor.execute(padded(folder / row["Image"]), padded(folder / row["Mask"]))
    with results.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    print(f"PyRadiomics {radiomics.__version__}: {len(rows)} phantoms in {results}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
