"""Strategic reconfiguration of an existing service, after Santos."""

from gisloc.models.strategic.model import Strategic

__all__ = ["Strategic"]
