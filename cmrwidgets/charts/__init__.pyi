from .registry import kinds as kinds
from .registry import plot as plot
