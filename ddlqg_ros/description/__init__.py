"""What ROS knows of a robot, and the config that follows from it."""
