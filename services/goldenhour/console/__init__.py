"""The web console, and the HTTP API beside it.

HTTP requests go in, and are answered from the gRPC services. The page itself is in `static`.
Start at `app`.
"""
