"""The grey-level co-occurrence matrix (GLCM) that a graph implies, or a field's moments.

`dependencies` follows a stencil, which is a pair of pixels or any few, back through the graph.
`phases` groups the positions at which it has the same distribution. `derivation` builds each
group's factors, which `factor_graph` multiplies and sums. `engine` decides what must be simulated.
`thresholded_fields` gives the distribution of a field that is cut into levels, and `mosaic_borders`
that of the borders between cells. For a field itself, `field_prediction` gives the moments, which
`exact_moments` derives for a linear form and `nonlinear` for other fields where it can.
"""

from texdsl.engines.predict.engine import Prediction, predict
from texdsl.engines.predict.field_prediction import FieldPrediction, predict_field

__all__ = ["FieldPrediction", "Prediction", "predict", "predict_field"]
