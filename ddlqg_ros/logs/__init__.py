"""Recorded data: CSV files and bags in, evenly sampled experiments out."""
