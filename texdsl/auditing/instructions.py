"""The README of a folder of phantoms."""

from textwrap import fill

from texdsl.auditing.records.suite import PhantomSuite
from texdsl.stats.families.aggregation import AGGREGATIONS

_README = """\
Phantoms for auditing a program's texture features
==================================================

These {count} small {axes}-D images have known values for the 95 texture features of the
Image Biomarker Standardisation Initiative (IBSI).

1. Run your program on each image in images/, with its mask in masks/. phantoms.csv lists the pairs.

   - The images hold whole grey levels that count from 1. Use them as they are: no resampling,
     normalising, filtering or re-binning. If the program must discretise, give it bins of width 1
     that start at 1. The number of grey levels, N_g, is the highest level within the mask.
   - A mask is 1 inside the region and 0 outside, so both files look black in most viewers. The
     image is not blank outside the region.
   - Use IBSI's defaults: a distance of 1, symmetric co-occurrence matrices, logarithms to base 2,
     and a coarseness (alpha) of 0 for dependence.
   - Use the aggregation {aggregation}.
{method}
{layout}

2. Save the results as a CSV file, with a row for each phantom and a column for each feature that
   your program has. Print all the digits that you can, and at least 3 significant ones.

       phantom,cm_contrast,rlm_sre
       {first},...,...
       {second},...,...

   expected.csv has this form, and holds the true values. Its cells are empty where the standard
   leaves a value undefined, and there your program may give anything. You can name the columns by
   IBSI's tags, as it does, or as PyRadiomics, MIRP or scikit-image do. A long table, with the
   columns phantom, feature and value, will do too.

3. In this folder, run:

       texdsl audit . results.csv

   If you had to use another aggregation, add it, as in --aggregation {other}. The audit needs only
   manifest.json from this folder.

The phantoms, the smallest first:

{phantoms}
"""
_NEIGHBOURS = {
    "2D": "Count each slice by itself, in 4 directions or with 8 neighbours, and average the "
    "slices' features.",
    "2_5D": "Count within the slices, in 4 directions or with 8 neighbours, and add up the slices' "
    "matrices.",
    "3D": "Count in the whole volume, in 13 directions or with 26 neighbours.",
}
_DIRECTIONS = {
    False: "For co-occurrences and runs, compute the features of each direction, and average them.",
    True: "For co-occurrences and runs, add up the matrices of all the directions first.",
}


def readme(suite: PhantomSuite) -> str:
    aggregation = AGGREGATIONS[suite.aggregation]
    scope, merged = aggregation.name.rpartition("_")[0], aggregation.merges_directions
    counting = (
        _NEIGHBOURS[scope] if suite.axes == 3 else "Count in 4 directions, or with 8 neighbours."
    )
    method = f"{counting} {_DIRECTIONS[merged]} Leave out of a mean any matrix that is empty."
    layout = (
        "- The voxels are cubes. The slices are a TIFF's pages, the first axis of a NumPy array, "
        "and the third axis (z) of a NIfTI or NRRD file."
        if suite.axes == 3
        else "- The pixels are squares."
    )
    width = max(len(each.name) for each in suite.phantoms)
    return _README.format(
        count=len(suite.phantoms),
        axes=suite.axes,
        aggregation=aggregation.name,
        method=fill(method, 100, initial_indent=" " * 5, subsequent_indent=" " * 5),
        layout=fill(layout, 100, initial_indent=" " * 3, subsequent_indent=" " * 5),
        first=suite.phantoms[0].name,
        second=suite.phantoms[1].name,
        other=f"{scope}_{'avg' if merged else 'comb'}",
        phantoms="\n".join(f"  {x.name:{width}}  {x.purpose}" for x in suite.phantoms),
    )
