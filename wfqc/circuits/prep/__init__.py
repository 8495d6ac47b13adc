"""Sequential preparation of a matrix product state."""
