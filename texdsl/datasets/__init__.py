"""Many pictures of one recipe, with a manifest of their parameters and statistics."""
