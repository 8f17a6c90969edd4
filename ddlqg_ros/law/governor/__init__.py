"""Keeps the inputs and the outputs inside their ranges, by letting the reference give way."""
