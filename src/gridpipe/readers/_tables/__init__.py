"""Readers of files with named columns or variables: text, spreadsheets, parquet, NumPy and MATLAB."""
