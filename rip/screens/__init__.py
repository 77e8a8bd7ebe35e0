"""Threshold arrays: designing, building, reading and exporting them.

A screen is a 2-D uint16 array, tiled over the page from its top left corner. A pixel is inked where
its tone is greater than the threshold. Thresholds run from 0 to 65534, so paper and solid are kept.
"""
