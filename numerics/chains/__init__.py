"""Chains with an angle for every site, open or long, at a cost in proportion to the sites. Start at `equations`."""

__all__: list[str] = []
