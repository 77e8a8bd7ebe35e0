"""What a printer does with ink: its profile, tone curves, ink levels and dots."""
