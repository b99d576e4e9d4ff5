"""Boutilier and Chan's policy experiments on any city, and one report."""
