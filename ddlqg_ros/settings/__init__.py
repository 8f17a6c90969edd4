"""The schema of the config: one source for validation, parameters and the reference."""
