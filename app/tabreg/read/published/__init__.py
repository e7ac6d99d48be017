"""Published tables: a file becomes cubes of figures, and the cubes become a fit's input."""
