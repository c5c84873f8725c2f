"""Other names for two look-ups."""

from aggcoint.data.lookups import entity_values as by_entity
from aggcoint.data.lookups import observed_factors as by_time

__all__ = ["by_entity", "by_time"]
