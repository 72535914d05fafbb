"""An IPython extension that stands in for the part of ``google.colab`` that widgets meet.

On Colab, anywidget switches on a manager for custom widgets. The switch hooks whichever display
publisher the shell has at that moment, and the hook marks each widget displayed from then on.
"""

import sys
from types import SimpleNamespace

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
MARK = "shown by the custom manager"


def mark_widgets(message):
    content = message["content"]
    if WIDGET_VIEW in content.get("data", {}):
        content["metadata"][MARK] = True
    return message


def load_ipython_extension(shell):
    def switch_on():
        shell.display_pub.register_hook(mark_widgets)

    sys.modules["google.colab.output"] = SimpleNamespace(
        enable_custom_widget_manager=switch_on, _widgets=SimpleNamespace(_installed_url=None)
    )


def unload_ipython_extension(shell):
    """Make the kernel forget that the manager was on, as a new one would."""
    from anywidget._util import enable_custom_widget_manager_once

    enable_custom_widget_manager_once.cache_clear()
    shell.display_pub.unregister_hook(mark_widgets)
