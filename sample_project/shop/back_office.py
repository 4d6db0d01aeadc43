"""Where a shop's manager logs in and out. The shop's audit log, which app.py mounts, takes this look too."""

from pathlib import Path
from typing import Annotated, Any

from litestar import Request, Response, Router, get, post
from litestar.enums import RequestEncodingType
from litestar.params import Body
from litestar.response import Redirect, Template
from litestar.static_files import create_static_files_router

from shop.auth import Credentials, auth, authenticate, start_session

TEMPLATES = Path(__file__).parent / "templates"


@get("/login")
async def login_form() -> Template:
    return Template("login.html")


@post("/login", audit_action="login")
async def log_in(
    request: Request[Any, Any, Any],
    data: Annotated[Credentials, Body(media_type=RequestEncodingType.URL_ENCODED)],
) -> Response[Any]:
    user = await authenticate(request, data)
    if user is None:
        problem = "The username or the password is wrong."
        return Template("login.html", context={"problem": problem}, status_code=401)
    return Redirect("/shop/audit", status_code=303, cookies=start_session(user).cookies)


@post("/logout", audit_action="logout")
async def log_out() -> Redirect:
    response = Redirect("/shop/login", status_code=303)
    response.delete_cookie(auth.key)
    return response


static = create_static_files_router("/static", [Path(__file__).parent / "static"])
back_office = Router("/shop", route_handlers=[login_form, log_in, log_out, static], include_in_schema=False)
