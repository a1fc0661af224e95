"""Real-valued pictures: their generators, filters and arithmetic, and the ways back to levels."""

from texdsl.operators.fields import arithmetic, filters, generators, paint, quantizing, scans

__all__ = ["arithmetic", "filters", "generators", "paint", "quantizing", "scans"]
