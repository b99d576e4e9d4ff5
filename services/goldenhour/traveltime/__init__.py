"""Hourly edge times, assumed or learned from GPS, and road conditions."""
