from typing import Final

from mcombo import Combination

__all__ = ["gather", "nested", "pipeline"]

pipeline: Final[Combination]
gather: Final[Combination]
nested: Final[Combination]
