"""The three problems, their Pyomo formulations, and the plan with its audit."""
