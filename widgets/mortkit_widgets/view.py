"""What a panel looks like: controls, a message, the figure with its numbers, and the code."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from html import escape

import ipywidgets as w

# Colours come from JupyterLab's variables, so that both themes work. Labels stand above their
# controls, where no width can clip them.
_STYLE = """<style>
.mortkit-panel { max-width: 1100px; overflow: visible; }
.mortkit-panel .widget-html { margin: 0; }
.mortkit-panel .widget-html-content { line-height: 1.4; min-width: 0; }
.mortkit-controls { display: grid; grid-template-columns: repeat(auto-fill, minmax(175px, 1fr));
  gap: 2px 14px; align-items: end; overflow: visible; }
.mortkit-controls .mortkit-control { width: auto; height: auto; min-width: 0; margin: 0;
  flex-wrap: wrap; overflow: visible; }
.mortkit-controls .mortkit-control > .widget-label { flex: 0 0 100%; width: 100%; margin: 0;
  height: auto; line-height: 1.5; text-align: left; white-space: normal; font-size: 12px; }
.mortkit-controls .mortkit-control > select { flex: 1 1 0; width: 0; height: 26px;
  appearance: auto; background-image: none; padding: 0 2px; }
.mortkit-controls .mortkit-control > .slider-container { flex: 1 1 0; margin: 0 9px 0 8px; }
.mortkit-controls .mortkit-control > .widget-readout { min-width: 3.5em; height: 26px; }
.mortkit-controls .widget-checkbox label { white-space: normal; line-height: 1.3; }
.mortkit-controls .widget-checkbox { min-height: 26px; align-items: center; }
.mortkit-controls .mortkit-wide { grid-column: span 2; }
.mortkit-controls .mortkit-ticks { grid-column: 1 / -1; column-gap: 12px; align-items: center; }
.mortkit-controls .mortkit-ticks > .widget-label { flex: 0 0 auto; width: auto; }
.mortkit-controls .mortkit-ticks .widget-checkbox { width: auto; height: auto; margin: 0; }
.mortkit-controls .noUi-handle:focus-visible, .mortkit-controls select:focus-visible {
  outline: 2px solid var(--jp-brand-color1, #0072b2); outline-offset: 1px; }
.mortkit-message { min-height: 8px; }
.mortkit-message p { margin: 6px 0; padding: 4px 8px; border-left: 4px solid #0072b2;
  background: var(--jp-layout-color2, #eee); overflow-wrap: anywhere; }
.mortkit-message .mortkit-error { border-color: #d55e00; }
.mortkit-message .mortkit-warning { border-color: #e69f00; }
.mortkit-result { flex-wrap: wrap; gap: 4px 12px; align-items: flex-start; overflow: visible; }
.mortkit-picture { flex: 4 1 600px; min-width: 0; }
.mortkit-figure { display: block; width: 100%; height: auto; background: white; }
.mortkit-stale .mortkit-figure, .mortkit-stale .mortkit-numbers { opacity: 0.3; }
.mortkit-numbers { flex: 1 1 150px; min-width: 0; }
.mortkit-panel .mortkit-numbers dl { display: grid; gap: 5px 10px; margin: 0;
  grid-template-columns: repeat(auto-fill, minmax(140px, 1fr)); overflow-wrap: anywhere; }
.mortkit-panel .mortkit-numbers dl dt, .mortkit-panel .mortkit-numbers dl dd { float: none;
  width: auto; margin: 0; padding: 0; }
.mortkit-panel .mortkit-numbers dl dt { font-size: 12px; font-weight: normal; }
.mortkit-numbers dd { font-weight: 600; font-variant-numeric: tabular-nums; }
.mortkit-code pre { margin: 2px 0; padding: 6px 8px; white-space: pre-wrap; line-height: 1.4;
  font-family: var(--jp-code-font-family, monospace); font-size: 12px;
  background: var(--jp-cell-editor-background, #f5f5f5); }
</style>"""


class View:
    """The widgets of a panel. They are made once and changed in place, so nothing flickers."""

    def __init__(self, controls: Iterable[w.DOMWidget], slow: bool) -> None:
        self.button = w.Button(description="Run", button_style="primary", icon="play")
        self.progress = w.IntProgress(description="Progress", layout={"visibility": "hidden"})
        runner = [widget.add_class("mortkit-control") for widget in (self.button, self.progress)]
        grid = w.Box([*controls, *(runner if slow else [])]).add_class("mortkit-controls")
        self._message = w.HTML().add_class("mortkit-message")
        # ipywidgets' Image cannot carry alt text, so the picture is an HTML image.
        self._picture = w.HTML().add_class("mortkit-picture")
        self._numbers = w.HTML().add_class("mortkit-numbers")
        self._result = w.Box([self._picture, self._numbers]).add_class("mortkit-result")
        self.extras = w.VBox()
        self._code = w.HTML().add_class("mortkit-code")
        parts = [w.HTML(_STYLE), grid, self._message, self._result, self.extras, self._code]
        self.widget = w.VBox(parts).add_class("mortkit-panel")

    def show_result(
        self, png: bytes, size: tuple[int, int], alt: str, numbers: Mapping[str, str]
    ) -> None:
        """Replace the figure and the numbers."""
        self._picture.value = (
            f'<img class="mortkit-figure" width="{size[0]}" height="{size[1]}" decoding="sync" '
            f'alt="{escape(alt)}" src="data:image/png;base64,{b64encode(png).decode()}">'
        )
        rows = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in numbers.items())
        self._numbers.value = f"<dl>{''.join(rows)}</dl>"
        self._result.remove_class("mortkit-stale")

    def show_stale(self) -> None:
        """Dim a result that no longer belongs to the controls."""
        self._result.add_class("mortkit-stale")

    def show_messages(self, error: str = "", warnings: Iterable[str] = (), note: str = "") -> None:
        """Replace the messages above the figure."""
        kinds = [("error", error), *(("warning", text) for text in warnings), ("note", note)]
        self._message.value = "".join(
            f'<p class="mortkit-{kind}" role="{"alert" if kind == "error" else "status"}">'
            f"{escape(text)}</p>"
            for kind, text in kinds
            if text
        )

    def show_code(self, code: str) -> None:
        """Replace the Python under the figure."""
        self._code.value = f"Python for this state<pre>{escape(code)}</pre>"

    def show_progress(self, done: int, total: int) -> None:
        """Move the progress bar, which is hidden when there is nothing left to do."""
        self.progress.max, self.progress.value = max(total, 1), done
        self.progress.layout.visibility = "visible" if done < total else "hidden"
