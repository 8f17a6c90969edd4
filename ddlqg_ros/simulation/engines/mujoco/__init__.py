"""Machines in MuJoCo: the example arm, or a user's own MJCF or URDF file."""
