"""Reading what users type: formulas, numbers, angles and model files. No input is ever run as code."""

from scars_derive.parsing.formula import parse
from scars_derive.parsing.values import read_angles, read_number

__all__ = ["parse", "read_angles", "read_number"]
