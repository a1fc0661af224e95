"""Runs a radiomics library for families.py, in that library's own Python.

    python radiomics_peer.py LIBRARY FILE.npz

At each request it computes all of the library's texture features, and answers with one feature of
each family, by its IBSI tag.
"""

import logging
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from workers import serve

Extractor = Callable[[], dict[str, float]]


def pyradiomics(image: Any, mask: Any) -> Extractor:
    from radiomics import glcm, gldm, glrlm, glszm, imageoperations, ngtdm
    from SimpleITK import GetImageFromArray

    logging.getLogger("radiomics").setLevel(logging.ERROR)
    classes = {
        "cm_contrast": (glcm.RadiomicsGLCM, "Contrast"),
        "rlm_sre": (glrlm.RadiomicsGLRLM, "ShortRunEmphasis"),
        "szm_sze": (glszm.RadiomicsGLSZM, "SmallAreaEmphasis"),
        "ngt_contrast": (ngtdm.RadiomicsNGTDM, "Contrast"),
        "ngl_lde": (gldm.RadiomicsGLDM, "SmallDependenceEmphasis"),
    }
    whole = GetImageFromArray(image), GetImageFromArray(mask)
    cropped = imageoperations.cropToTumorMask(*whole, imageoperations.checkMask(*whole)[0])

    def extract() -> dict[str, float]:
        return {
            tag: float(family(*cropped, binWidth=1).execute()[name])
            for tag, (family, name) in classes.items()
        }

    return extract


def pictologics(image: Any, mask: Any) -> Extractor:
    from pictologics.features.texture import calculate_all_texture_features

    names = {
        "cm_contrast": "contrast_ACUI",
        "rlm_sre": "short_runs_emphasis_22OV",
        "szm_sze": "small_zone_emphasis_P001",
        "dzm_sde": "small_distance_emphasis_0GBI",
        "ngt_contrast": "contrast_65HE",
        "ngl_lde": "low_dependence_emphasis_SODN",
    }
    # It holds pictures as floating-point numbers, so converting them is not timed.
    levels, image = int(image.max()), image.astype(np.float64)

    def extract() -> dict[str, float]:
        values = calculate_all_texture_features(image, mask, levels)
        return {tag: float(values[name]) for tag, name in names.items()}

    return extract


if __name__ == "__main__":
    _, library, path = sys.argv
    arrays = np.load(path)
    prepare = {"pyradiomics": pyradiomics, "pictologics": pictologics}[library]
    serve(prepare(arrays["image"], arrays["mask"]))
