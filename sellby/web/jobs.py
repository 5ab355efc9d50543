"""Long work that a page starts. Each has a process of its own, so that the pages stay quick."""

import threading
from collections.abc import Mapping, Sequence

from flows.engine.processes import Child
from flows.workspace.folder import Workspace

BACKGROUND = ("-m", "sellby.web.background")


class Job:
    """Long work that a page starts, in a process of its own. `name` is one of those in background.py."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        self._workspace, self._name, self._starting = workspace, name, threading.Lock()
        self._child: Child | None = None

    @property
    def is_running(self) -> bool:
        return bool(self._child and self._child.status is None)

    @property
    def failure(self) -> str:
        """Why it ended badly, if it did."""
        return self._child.last_words() if self._child and self._child.status else ""

    def start(self, arguments: Sequence[str] = (), env: Mapping[str, str] | None = None) -> bool:
        """Start it. False for a second press while it runs, which starts nothing."""
        with self._starting:
            if self.is_running:
                return False
            self.stop()
            log = self._workspace.private / "logs" / f"page-{self._name}.log"
            self._child = Child([*BACKGROUND, self._name, str(self._workspace.root), *arguments], log, env)
            return True

    def stop(self) -> None:
        if self._child:
            self._child.stop()
