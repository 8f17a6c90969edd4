"""Plants whose physics is Gazebo Harmonic's. Gazebo is imported only when one is built."""
