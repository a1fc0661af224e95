"""The playground: a local page on which to edit a recipe and watch it draw."""
