"""Errors, notes, settings, files and progress: what every layer uses."""
