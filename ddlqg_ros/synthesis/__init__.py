"""Data in, design out: identification, gains, certificate and verdict."""
