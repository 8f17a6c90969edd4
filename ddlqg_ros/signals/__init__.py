"""The signal map: message fields to numbers, and numbers to commands."""
