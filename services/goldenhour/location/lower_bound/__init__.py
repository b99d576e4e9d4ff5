"""A proof that no plan costs less than some figure. Start at `certify`."""
