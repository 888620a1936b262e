"""What is not in the paper: other learners, and rebalancing, lags, drift and halts."""
