"""The two walks over a graph: render gives pixels, and predict gives statistics."""
