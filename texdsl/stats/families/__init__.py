"""IBSI's six families of texture features: their names, matrices, formulas and aggregation."""
