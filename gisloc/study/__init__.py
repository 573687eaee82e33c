"""The study file, and the runs and what-ifs that it describes."""
