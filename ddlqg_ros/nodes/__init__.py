"""The rclpy adapters. No other package imports ROS."""
