"""Priors, sampling, and the evidence that a fit leaves behind."""
