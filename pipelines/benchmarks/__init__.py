"""Benchmarks: each module has `run(quick) -> Iterator[Table]`. See `python -m pipelines.benchmarks -h`."""
