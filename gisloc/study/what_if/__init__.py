"""Sweeps, sensitivity, the value of each base, and the experiments of van den Berg and Aardal."""
