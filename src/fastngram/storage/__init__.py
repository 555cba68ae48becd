"""ARPA, count files and the binary format: plain arrays in and out."""
