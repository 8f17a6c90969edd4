"""Where the tracked outputs should be on each tick: shaped setpoints, and trajectories."""
