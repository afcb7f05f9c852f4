"""Weak priors for the parameters that the data do not inform."""
