"""The Jupyter server extension behind the Launcher's cards and the file browser's menu."""

from importlib.metadata import version

from jupyter_server.serverapp import ServerApp
from jupyter_server.utils import url_path_join

from .folder import CourseFolder
from .handlers import ROUTES

__version__ = version("mortkit")


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: ServerApp) -> None:
    given = {"folder": CourseFolder(server.contents_manager, parent=server)}
    routes = [
        (url_path_join(server.base_url, "mortkit", route), handler, given)
        for route, handler in ROUTES.items()
    ]
    server.web_app.add_handlers(".*$", routes)
