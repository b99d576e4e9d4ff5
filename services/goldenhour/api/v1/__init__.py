"""Generated from proto/ by scripts/contracts.py."""
