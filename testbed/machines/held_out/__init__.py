"""Machines that are only measured. No constant and no method is chosen by its results on them."""
