"""Each `bench_*` module measures against a peer in the same run, and has a `run() -> None`."""
