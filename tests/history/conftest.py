from tests.support.tracked_shop import doc, product, shop

__all__ = ["doc", "product", "shop"]
