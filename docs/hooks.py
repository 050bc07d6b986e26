"""MkDocs hooks: the site opens with the tutorial, runs its code, and takes in the pages of results/."""

import os
import re
import warnings
from base64 import b64encode
from contextlib import chdir
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory

from IPython.core.displayhook import DisplayHook
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from traitlets.config import Config

ROOT = Path(__file__).parents[1]
CODE = re.compile(r"^```python\n(.*?)^```\n", re.M | re.S)
# The pages whose code runs, each with the data sets that it needs. Without those it is only shown.
EXECUTED = {"tutorial.md": (), "notebooks.md": ("roitman2002", "eshel2016")}


class SilentHook(DisplayHook):
    """Keeps a cell's value, and prints nothing."""

    def __call__(self, result: object = None) -> None:
        self.fill_exec_result(result)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in [*ROOT.glob("results/*.md"), *ROOT.glob("results/gallery/*.png")]:
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    files.src_uris["tutorial.md"].dest_uri = "index.html"
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    from protocols.recordings.datasets import is_present

    # The links are written for the repository, where docs/ and results/ lie side by side.
    markdown = markdown.replace("](../results/", "](results/").replace("](../docs/", "](../")
    if page.file.src_uri == "results/README.md":
        page.meta["hide"] = ["toc"]  # its tables need the width
    needs = EXECUTED.get(page.file.src_uri)
    return execute(markdown) if needs is not None and all(map(is_present, needs)) else markdown


def execute(markdown: str) -> str:
    """Run the Python blocks as a notebook's cells. Returns the page with their output."""

    def with_output(block: re.Match) -> str:
        with capture_output(stderr=False, display=False) as captured:
            result = shell.run_cell(block[1])
        if not result.success:
            error = result.error_before_exec or result.error_in_exec
            raise PluginError(f"This code of the manual failed with {error!r}:\n{block[1]}")
        parts = [f"<pre>{escape(captured.stdout)}</pre>"] * bool(captured.stdout)
        if result.result is not None:
            parts.append(_html(shell.display_formatter.format(result.result)[0]))
        return block[0] + f'\n<div class="output">{"".join(parts)}</div>\n' * bool(parts)

    with TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
        # MkDocs turns these on, and Brian2's parser gives thousands.
        warnings.simplefilter("ignore", DeprecationWarning)
        os.environ["IPYTHONDIR"] = folder
        config = Config(HistoryManager={"enabled": False})
        shell = InteractiveShell.instance(config=config, displayhook_class=SilentHook)
        shell.display_formatter.active_types = shell.display_formatter.format_types
        shell.reset()
        return CODE.sub(with_output, markdown)


def _html(shown: dict) -> str:
    if "text/html" in shown:
        return shown["text/html"]
    if image := shown.get("image/png"):
        text = image if isinstance(image, str) else b64encode(image).decode()
        return f'<img alt="The figure that this code draws" src="data:image/png;base64,{text}">'
    return f"<pre>{escape(shown['text/plain'])}</pre>"
