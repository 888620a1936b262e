"""What the notebooks and commands need: the paper's studies, parameters and outputs."""
