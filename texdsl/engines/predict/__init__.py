"""The co-occurrence matrix that a graph implies.

`trace` follows a pair of pixels back through the graph, `phases` groups the positions at which the
law is the same, `derive` builds each group's factors, `network` contracts them, and `engine`
decides what must be simulated.
"""

from texdsl.engines.predict.engine import Prediction, predict

__all__ = ["Prediction", "predict"]
