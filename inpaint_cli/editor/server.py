"""The editor's HTTP server. Only its owner gets in, and a request names nothing but numbers."""

import logging
import os
import secrets
import socket
from importlib import resources
from typing import Any

from flask import Blueprint, Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, make_server

from inpaint_cli.editor.session import Session
from inpaint_cli.errors import InpaintError, UsageError

LOOPBACK = "127.0.0.1"
#: Bytes in a request: room for a stroke of some 50,000 points.
LARGEST_BODY = 1 << 20
#: Seconds for which a request for news waits if there is none.
NEWS_TIMEOUT = 20
#: Stated here, since the registry of Windows can give JavaScript a type that browsers refuse.
TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def listen(session: Session, port: int) -> tuple[BaseWSGIServer, str]:
    """A server that is ready to serve, and the page's address. Port 0 stands for any free one."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise UsageError(f"cannot use port {port}: {cause}; give another, or drop --port") from None
    with listener:
        token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
        # Its line for each request would put the token in the terminal's log.
        logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
        app = _application(session, token, port)
        server = make_server(LOOPBACK, port, app, threaded=True, fd=listener.fileno())
    return server, f"http://{LOOPBACK}:{port}/{token}/"


def _application(session: Session, token: str, port: int) -> Flask:
    app = Flask(__name__, static_folder=None)
    # One byte more tells a chunked body that is too large from one that just fits.
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_BODY + 1
    app.register_blueprint(_routes(session), url_prefix=f"/{token}")
    hosts = {name + f":{port}" * (port != 80) for name in (LOOPBACK, "localhost")}

    @app.before_request
    def guard() -> None:
        host, given = request.headers.get("Host"), request.path.split("/")[1]
        # A foreign Host is a site whose name was pointed here. A foreign Origin is its script.
        if host not in hosts or request.headers.get("Origin") not in (None, f"http://{host}"):
            abort(403, "this server answers only its own page")
        if not secrets.compare_digest(given.encode(), token.encode()):
            abort(403, "open the whole address that inpaint edit printed")
        if len(request.get_data()) > LARGEST_BODY:
            abort(413)

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    @app.errorhandler(InpaintError)
    def explain(error: InpaintError) -> tuple[Response, int]:
        return jsonify(error=str(error)), 422

    return app


def _routes(session: Session) -> Blueprint:
    routes = Blueprint("editor", __name__)
    assets = {file.name: file for file in (resources.files(__package__) / "static").iterdir()}
    page_path = "/pictures/<int:index>/<int:page>"

    @routes.before_request
    def check_picture() -> None:
        if (request.view_args or {}).get("index", 0) >= len(session.folder.names):
            abort(404)

    @routes.get("/")
    @routes.get("/<name>")
    def asset(name: str = "index.html") -> Response:
        if name not in assets:
            abort(404)
        return Response(assets[name].read_bytes(), mimetype=TYPES.get(name.rpartition(".")[2]))

    @routes.get("/folder")
    def folder() -> Response:
        return jsonify(session.folder.describe())

    @routes.get("/pictures/<int:index>/thumbnail")
    def thumbnail(index: int) -> Response:
        return Response(session.thumbnail(index), mimetype="image/jpeg")

    @routes.get(page_path)
    def picture(index: int, page: int) -> Response:
        return jsonify(session.visit((index, page)))

    @routes.get(f"{page_path}/news")
    def news(index: int, page: int) -> Response:
        since = request.args.get("since", 0, type=int)
        return jsonify(session.news_for((index, page), since, NEWS_TIMEOUT))

    @routes.get(f"{page_path}/tiles/<layer>/<int:level>/<int:x>/<int:y>")
    def tile(index: int, page: int, layer: str, level: int, x: int, y: int) -> Response:
        data = session.tile((index, page), layer, level, x, y) or abort(404)
        return Response(
            data, mimetype="application/octet-stream" if layer == "marks" else "image/png"
        )

    @routes.post(f"{page_path}/edits")
    def edit(index: int, page: int) -> Response:
        message = session.edit((index, page), _body())
        return jsonify(revision=session.news.revision, message=message)

    @routes.post("/save")
    def save() -> Response:
        index = _body().get("picture")
        if index is not None and (
            type(index) is not int or not 0 <= index < len(session.folder.names)
        ):
            abort(404)
        session.save(index)
        return jsonify(revision=session.news.revision)

    return routes


def _body() -> dict[str, Any]:
    body = request.get_json()
    if not isinstance(body, dict):
        abort(400)
    return body
