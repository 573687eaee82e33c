"""Erlang formulas, the hypercube model, its approximation, and a simulation of the plain loss system."""
