"""Print pip constraints that pin each run-time dependency to its lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["plot"]:
    print(requirement.replace(">=", "=="))

# Later releases of these no longer suit the old NumPy, matplotlib and pandas.
print("pyarrow<18", "pyparsing<3.3", "python-dateutil<3", sep="\n")
