"""Load our own `flows`, `fitting` and `planner`, even from a folder that has others of those names.

Prefect users often keep a `flows` folder, and Python looks in the script's folder first.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

HOME = Path(__file__).resolve().parent.parent

for name in ("flows", "fitting", "planner"):
    ours = PathFinder.find_spec(name, [str(HOME)])
    assert ours and ours.loader and ours.submodule_search_locations
    if name not in sys.modules:
        sys.modules[name] = module_from_spec(ours)
        ours.loader.exec_module(sys.modules[name])
    package = sys.modules[name]
    if not hasattr(package, "__path__"):
        raise ImportError(f"sellby needs the name {name!r}, which {package.__file__} has taken. Rename that file.")
    # Modules in the user's folder of the same name stay importable, after ours.
    theirs = [
        *package.__path__,
        *(str(Path(entry or ".", name)) for entry in sys.path[:1] if Path(entry or ".", name).is_dir()),
    ]
    package.__path__ = list(dict.fromkeys([*ours.submodule_search_locations, *theirs]))
