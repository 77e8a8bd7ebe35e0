"""Judging a halftone: the modelled print, the measures, and their reports."""
