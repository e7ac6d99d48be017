"""Files of microdata to frames of the columns that a dataset uses."""
