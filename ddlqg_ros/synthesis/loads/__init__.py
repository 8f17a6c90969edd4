"""What a linear model cannot hold: friction, a deadband, and loads that change with the pose."""
