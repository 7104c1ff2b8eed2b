"""What is fitted to observations. Each model can be used and tested without a run."""
