"""What the controller's benchmarks and tests run on: rigs without ROS, and stands with it."""
