"""The console's own settings."""

from typing import Annotated

from pydantic import Field

from goldenhour.runtime import Port, Section


class ConsoleSettings(Section):
    http_port: Port = 8080
    http_requests_per_second: Annotated[float, Field(gt=0, le=1e6)] = 200.0
    """From one address, with bursts of twice as many."""
    tile_url: Annotated[str, Field(pattern=r"^https?://[\w.:-]+/\S*$")] | None = None
    """Like `https://tiles.example/{z}/{x}/{y}.png`."""
