"""What the whole law is predicted to do: it runs on the model, with the loads and the limits."""
