"""What every layer shares: errors, limits, figures, progress and optional imports."""
