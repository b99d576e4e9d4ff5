"""The shared look of maps and charts."""
