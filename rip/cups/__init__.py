"""Running inside CUPS: the filter, the PPD that calls it, and installing both."""

FILTER = "rastertohalftone"
CUPS_RASTER = "application/vnd.cups-raster"
PWG_RASTER = "image/pwg-raster"
