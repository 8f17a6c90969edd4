"""The paper's numerical section, run again over many seeds."""
