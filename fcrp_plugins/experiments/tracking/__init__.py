"""The MLflow side of tracking. `experiments.tracker` is the way in, and calls this package in a process of its own."""
