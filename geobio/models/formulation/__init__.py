"""The three models as Pyomo formulations, in true units: dry tons, gallons and USD."""
