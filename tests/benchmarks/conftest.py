import sys
from pathlib import Path

# At the end of the path, so that no script there hides a module.
sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
