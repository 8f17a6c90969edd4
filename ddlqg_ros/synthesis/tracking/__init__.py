"""What a design adds to the feedback so that the robot can move."""
