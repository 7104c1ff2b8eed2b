"""Which code answers which address, and what becomes of errors and of work that takes long."""

import asyncio
import threading
import time
import traceback
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias
from urllib.parse import parse_qsl, quote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response, StreamingResponse
from starlette.routing import Route

from watchlearn.errors import InputError, WatchlearnError

from ..report import templating
from ..report.markup import Markup
from . import advice, downloads, goods, practice, reading, rules, runs, sales, week, weeks
from .folder import Folder
from .visit import MOST_MEGABYTES, TEMPLATES, Download, Page, Refused, Visit

Action: TypeAlias = Callable[[Visit], str]  # changes files, and returns the address to go on to

_PATIENCE = 1.0  # seconds until a page says that it is at work
_MOST_BYTES = MOST_MEGABYTES * 2**20 + 2**16  # with the rest of the form
_DONE = {
    "saved": "Your changes are saved.",
    "planned": "The plan is saved. These are the prices to post.",
    "recorded": "The sales are recorded.",
    "corrected": "The correction is recorded.",
    "void": "That is now void: it counts as played, and teaches nothing.",
    "already": "That was already done, by a second click or in another tab. Nothing was recorded twice.",
}


@dataclass(frozen=True)
class Place:
    """A form is sent to the address of its page, and names its action in the field `do`."""

    view: Callable[[Visit], Page | Download]
    actions: Mapping[str, Action] = field(default_factory=dict)
    is_file: bool = False


_PLACES = {
    "/": Place(
        week.home,
        {
            "export": reading.receive,
            "practise": practice.begin,
            "trade": practice.trade,
            "start": week.start,
            "ask": week.ask,
            "plan": week.plan,
            "extend": week.extend,
            "products": downloads.receive,
            "sales": sales.receive,
        },
    ),
    "/reading": Place(reading.view, {"accept": reading.accept}),
    "/goods": Place(
        goods.view,
        {"goods": goods.save, "paste": goods.paste, "costless": goods.drop_costless, "rules": rules.save},
    ),
    "/advice": Place(advice.view),
    "/what-if": Place(advice.what_if),
    "/sales": Place(sales.check, {"record": sales.record, "sales": sales.receive}),
    "/weeks": Place(weeks.listing),
    "/week": Place(weeks.view, {"typed": weeks.typed, "void": weeks.void, "sales": sales.receive}),
    "/runs": Place(runs.listing),
    "/run": Place(runs.view),
    "/run/stamp": Place(runs.stamp, is_file=True),
    "/report": Place(runs.report, is_file=True),
    "/prices": Place(downloads.prices, is_file=True),
}


def application(path: Path) -> Starlette:
    # One piece of work at a time: a check and its write then belong together, and matplotlib needs it too.
    lock = threading.Lock()
    folders = {"": Folder(path), practice.BASE: Folder(path / practice.FOLDER, within=path)}
    routes = [
        Route(
            base + address, partial(_answer, place, Visit(folder, base, address, {}), lock), methods=methods
        )
        for base, folder in folders.items()
        for address, place in _PLACES.items()
        for methods in [["GET", "POST"] if place.actions else ["GET"]]
    ]
    return Starlette(routes=routes)


async def _answer(place: Place, blank: Visit, lock: threading.Lock, request: Request) -> Response:
    visit, acts = (
        replace(blank, values=dict(request.query_params), errors={}, said=set()),
        request.method == "POST",
    )
    if acts:
        try:
            visit = await _with_form(visit, request)
        except Refused as refused:
            visit, acts = replace(visit, errors=dict(refused.errors)), False
        except ClientDisconnect:
            return Response(status_code=400)

    def work() -> tuple[Response | Markup, int]:
        with lock:
            return _work(place, visit, acts)

    working = asyncio.ensure_future(run_in_threadpool(work))
    if (
        request.method == "GET"
        and not place.is_file
        and not (await asyncio.wait([working], timeout=_PATIENCE))[0]
    ):
        return StreamingResponse(_with_progress(visit, working), media_type="text/html")
    answer, status = await working
    return answer if isinstance(answer, Response) else HTMLResponse(_whole(visit, answer), status)


def _work(place: Place, visit: Visit, acts: bool) -> tuple[Response | Markup, int]:
    try:
        if acts and (address := _act(place, visit)):
            return RedirectResponse(address, 303), 303
        shown, status = place.view(visit), 400 if visit.errors else 200
    except Refused as refused:
        shown, status = _trouble(visit, " ".join(refused.errors.values())), 400
    except (WatchlearnError, OSError) as error:
        shown, status = _trouble(visit, str(error)), 400
    except Exception as error:
        traceback.print_exc()
        shown, status = _trouble(visit, f"This is a fault in Watchlearn itself: {error!r}"), 500
    if isinstance(shown, Download):
        name = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(shown.name)}"}
        return Response(shown.data, headers=name, media_type="application/octet-stream"), status
    return visit.render("body.html", page=shown, notice=_DONE.get(visit.get("done"))), status


def _act(place: Place, visit: Visit) -> str | None:
    """None where it is refused, and the page is to say why."""
    name = visit.get("do")
    try:
        if name not in place.actions:
            raise InputError("This form is damaged. Load the page again.")
        return place.actions[name](visit)
    except Refused as refused:
        visit.errors.update(refused.errors)
    except WatchlearnError as error:
        visit.errors[name] = str(error)
    return None


def _trouble(visit: Visit, message: str) -> Page:
    return Page("Something needs mending", visit.render("trouble.html", message=message))


class _InMemory(MultiPartParser):
    spool_max_size = _MOST_BYTES  # or an upload would pass through the system's folder for temporary files


async def _with_form(visit: Visit, request: Request) -> Visit:
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or int(length) > _MOST_BYTES:
        async for _ in request.stream():  # a browser shows no answer until it has sent all
            pass
        raise Refused(
            {"form": f"That is more than {MOST_MEGABYTES} MB. Export fewer weeks, or daily totals."}
        )
    if not request.headers.get("content-type", "").startswith("multipart/"):
        fields = parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True)
        return replace(visit, values={**visit.values, **dict(fields)})
    try:
        form = await _InMemory(request.headers, request.stream(), max_files=1).parse()
    except (MultiPartException, ValueError, KeyError):
        raise Refused({"form": "The upload was damaged on its way. Try it again."}) from None
    files = {
        name: Download(part.filename, await part.read())
        for name, part in form.items()
        if isinstance(part, UploadFile) and part.filename
    }
    texts = {name: part for name, part in form.items() if isinstance(part, str)}
    await form.close()
    return replace(visit, values={**visit.values, **texts}, files=files)


def _head(visit: Visit) -> Markup:
    style = templating.inlined(templating.TEMPLATES / "page.css", TEMPLATES / "app.css")
    policy = templating.policy(_script()) + "; form-action 'self'; connect-src 'self'; img-src data:"
    return visit.render("opening.html", policy=policy, style=style)


def _script() -> Markup:
    shared = (templating.TEMPLATES / name for name in ("page.js", "what_if.js"))
    return templating.inlined(*shared, TEMPLATES / "app.js")


def _whole(visit: Visit, body: Markup) -> Markup:
    return _head(visit) + _ending(body)


def _ending(body: Markup) -> Markup:
    return Markup("{}<script>{}</script></body></html>\n").format(body, _script())


async def _with_progress(
    visit: Visit, working: "asyncio.Future[tuple[Response | Markup, int]]"
) -> AsyncIterator[str]:
    """The top of the page at once, then a clock, and then the rest. It needs no script."""
    began = time.monotonic() - _PATIENCE
    yield _head(visit) + Markup('<p class="busy waiting" role="status">Working it out from your sales:')
    while not working.done():
        yield f"<span> {time.monotonic() - began:.0f} s</span>"
        await asyncio.wait([working], timeout=1)
    body, _ = working.result()
    assert isinstance(body, Markup)
    yield Markup("</p>") + _ending(body)
