"""The lowest floor: types, the operator record, randomness, counting, files and errors."""
