"""Where prices come from: files, Yahoo, the bundled sample and the synthetic market."""
