"""From a recipe's text to a type-checked graph."""
