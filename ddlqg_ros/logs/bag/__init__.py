"""Reading bags: sqlite3, MCAP and ROS 1, in a folder or as bare files."""
