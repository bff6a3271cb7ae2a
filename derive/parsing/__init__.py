"""Reading what users type: formulas, numbers, angles and model files. No input is ever run as code."""

from derive.parsing.formula import parse
from derive.parsing.values import read_angles, read_number

__all__ = ["parse", "read_angles", "read_number"]
