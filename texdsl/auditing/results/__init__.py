"""Reading the results of another program, and telling which feature each name means."""
