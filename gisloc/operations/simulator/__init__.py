"""The full simulator: priorities, queues, hospitals, shifts and moving vehicles, under pluggable rules."""
