"""Relocation policies for the simulator, and their comparison on the same calls."""

from gisloc.operations.policies.compare import compare_policies
from gisloc.operations.policies.compliance import compliance_table

__all__ = ["compare_policies", "compliance_table"]
