"""Set packing: the program, and how it is solved."""

from kepsolve.packing.program import Packed, Program, Row
from kepsolve.packing.solver import blend, holding, maximise, optimum

__all__ = ["Packed", "Program", "Row", "blend", "holding", "maximise", "optimum"]
