"""The expected grey-level run-length matrix (GLRLM) of a canvas.

Along a line of the canvas, many recipes are a hidden Markov chain. `canvas_lines` finds the lines
that differ. `unrolling` follows their pixels back through the graph, `transfers` turns each kind of
step into a sparse matrix, and `forward_backward` sums the probabilities of all the runs in one pass
each way. `expectation` does all this where it can, and simulates otherwise.
"""

from texdsl.engines.run_lengths.expectation import exact_runs, predict_runs

__all__ = ["exact_runs", "predict_runs"]
