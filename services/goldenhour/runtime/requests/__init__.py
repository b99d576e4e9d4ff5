"""What each RPC passes through: admission, authentication, limits, and its handler."""
