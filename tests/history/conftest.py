from tests.support.tracked_shop import product, shop

__all__ = ["product", "shop"]
