"""A run's figures, fit for a paper."""

from testbed.views.figures.kinds import KINDS, draw
from testbed.views.figures.sheet import LOOK, SIZES, CaptionedFigure, save

__all__ = ["KINDS", "LOOK", "SIZES", "CaptionedFigure", "draw", "save"]
