"""The routes that each app under load serves."""

from litestar import post


@post("/admin/api/models/Product")
async def audited(data: dict[str, str]) -> dict[str, object]:
    return {"id": 42, **data}


@post("/ping")
async def not_audited(data: dict[str, str]) -> dict[str, object]:
    return {"id": 42, **data}


ROUTES = [audited, not_audited]
