"""Events on a grid, as conditions on its indices."""
