"""The expected grey-level run-length matrix (GLRLM) of a canvas.

Along a line of the canvas, many recipes are a hidden Markov chain. `canvas_lines` finds the lines
that differ. `unrolling` follows their pixels back through the graph, `transfers` turns each kind of
step into a sparse matrix, and `forward_backward` sums the probabilities of all the runs in one pass
each way. `exact_counts` puts those together, and `expectation` simulates where they fail.
"""

from texdsl.engines.run_lengths.exact_counts import exact_runs, runs_per_pixel
from texdsl.engines.run_lengths.expectation import predict_runs

__all__ = ["exact_runs", "predict_runs", "runs_per_pixel"]
