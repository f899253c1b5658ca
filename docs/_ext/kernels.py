"""Run the notebooks over socket files, so that building the site opens no network port."""

import os
from tempfile import TemporaryDirectory
from typing import Any

import jupyter_client
from sphinx.application import Sphinx


class LocalKernels(jupyter_client.AsyncKernelManager):
    """Start each kernel with its sockets in a folder of its own."""

    def __init__(self, **options: Any) -> None:
        self.folder = TemporaryDirectory()
        super().__init__(transport="ipc", ip=f"{self.folder.name}/kernel", **options)


def setup(app: Sphinx) -> dict[str, bool]:
    """Replace the default manager, since myst-nb has no setting for it."""
    # A notebook shows its figures only under the back end that its kernel chooses.
    os.environ.pop("MPLBACKEND", None)
    if os.name == "posix":
        jupyter_client.AsyncKernelManager = LocalKernels
    return {"parallel_read_safe": True}
