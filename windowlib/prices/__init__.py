"""Where prices come from: Yahoo, samples, the synthetic market and memberships."""
