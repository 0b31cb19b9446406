"""Filling gaps: the tools that candidates share, and the trials by which they are mixed.

Arrays here are (frames, rows, columns), with time first and NaN gaps. A picture is one frame, and
a series has frames of one cell.
"""
