"""The MIP adapter and the compiled search kernels."""
