"""From stamped values at any rates to one row for each control period."""
