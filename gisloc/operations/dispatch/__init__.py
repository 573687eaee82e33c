"""The real-time system of Gendreau, Laporte and Semet.

`allocation` and `planner` make every decision, from a `Board`. The `Dispatcher` keeps a board from
events; the simulator's policy shows its fleet as one.
"""
