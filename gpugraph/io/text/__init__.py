"""Taking text apart: lines, fields, and a fast and a general parser for files with one edge a line."""
