"""What the ``robust`` and ``trust`` benchmarks, and their quick tests, share."""
