"""Joint trajectories from other nodes, by the rules of ``joint_trajectory_controller``."""
