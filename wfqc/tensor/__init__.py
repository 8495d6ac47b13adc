"""MPS algebra, sampling and cross interpolation. Knows no physics."""
