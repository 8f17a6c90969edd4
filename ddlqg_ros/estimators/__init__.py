"""The state estimators that the paper compares itself with."""
