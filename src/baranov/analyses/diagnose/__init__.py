"""`diagnose`: residuals, predictive checks, influence and sensitivity to the priors."""
