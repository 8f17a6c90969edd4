"""What runs on the robot. It needs only numpy and PyYAML."""
