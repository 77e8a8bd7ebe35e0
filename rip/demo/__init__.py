"""`rip demo`: a page that we draw, halftoned with every method."""
