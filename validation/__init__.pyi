from .analysis import analyze
from .runner import validate

__all__ = ["analyze", "validate"]
