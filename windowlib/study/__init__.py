"""From prices and settings to labelled results."""
