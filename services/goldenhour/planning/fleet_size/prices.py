"""What a fleet costs."""

from dataclasses import dataclass

from goldenhour.base import InputError, Vehicle


@dataclass(frozen=True)
class Prices:
    """In any one currency, and all for the same length of time."""

    outpost: float | None = None
    van: float | None = None
    small: float | None = None
    crew: float | None = None
    """Of staffing one ambulance round the clock. An hour off duty saves its share of that."""

    def __post_init__(self) -> None:
        for name, price in vars(self).items():
            if price is not None and not 0 <= price < 1e18:
                raise InputError(f"--{name}-price must be zero or more, not {price:g}")
        if self.are_given and self.van is None and self.small is None:
            raise InputError("a cost needs an ambulance's price: give --van-price or --small-price")
        if 0 in (self.van, self.small) and not self.crew:
            raise InputError("an ambulance with its crew must cost something: give a price above 0")

    @property
    def are_given(self) -> bool:
        return any(price is not None for price in vars(self).values())

    def small_shares(self, vehicle: Vehicle, most: float) -> list[float]:
        """The mixes to try, as small ambulances' share: only of vehicles that have a price."""
        if not 0 <= most <= 1:
            raise InputError(f"--max-small-share is a share from 0 to 1, not {most:g}")
        if self.van is not None:
            return [0.0] if self.small is None else sorted({0.0, most / 2, most})
        only_small = self.small is not None or vehicle is Vehicle.SMALL
        if only_small and most < 1:
            raise InputError("--max-small-share leaves the rest to vans: give --van-price too")
        return [float(only_small)]

    def cost(self, outposts: int, vans: int, small: int, mean_on_duty: float) -> float:
        """With no prices, the number of ambulances."""
        if not self.are_given:
            return vans + small
        amounts = outposts, vans, small, mean_on_duty
        return sum((p or 0) * n for p, n in zip(vars(self).values(), amounts, strict=True))
