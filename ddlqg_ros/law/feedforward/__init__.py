"""From the reference alone: the outputs and the inputs that go with it."""
