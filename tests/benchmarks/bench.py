"""Everything in docs/performance.md. Name parts to run only those, on an idle machine."""

import importlib
import sys
from pathlib import Path

if __name__ == "__main__":
    root = Path(__file__).parents[2]
    sys.path += [str(root / "tests"), str(root / "scripts")]  # for what the tests use too
    for part in sys.argv[1:] or ["speed", "avx2", "lattices", "cluster", "pages"]:
        importlib.import_module(part).main()
        print()
