"""Readers: from files to a History."""
