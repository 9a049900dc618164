"""Runs over many locations, on one machine or a cluster."""
