"""The containers of matrices: NumPy's files, MATLAB's, and arrays from Python."""
