"""Dot-gain calibration: a target to print, its readings, and the profile that they give."""
