"""This package beside what people would use instead. docs/peers.md explains the rules."""
