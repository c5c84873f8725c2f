"""The shape of the package."""

import ast
import graphlib
import inspect
import re
import subprocess
import sys
import typing

import pytest

import aggcoint as ac
from tests.support import ROOT

MODELS = ("aggregate", "panel_rank", "modified_pc", "pretests", "long_run")
LAYERS = [
    ("study",),
    ("comparison",),
    MODELS,
    ("base",),
    ("data",),
    ("critical_values",),
    ("simulate",),
    ("theory",),
    ("numerics",),
    ("_arguments",),
    ("_types",),
    ("exceptions",),
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
PUBLIC_MODULES = [ac, ac.critical_values, ac.exceptions, ac.simulate, ac.theory]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0)
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] == "aggcoint":
                    yield parts[1]


def test_imports_point_one_way():
    wrong = [
        (path.name, own, used)
        for path in (ROOT / "aggcoint").rglob("*.py")
        if (own := path.relative_to(ROOT).with_suffix("").parts[1]) != "__init__"
        for used in imported_parts(path)
        if used != own and DEPTH[used] <= DEPTH[own]
    ]
    assert wrong == []


SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in (ROOT / "aggcoint").rglob("*.py")
}


def imported_files(tree):
    """Those imported for their types alone count too."""
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            module = getattr(node, "module", alias.name)
            yield full if (full := f"{module}.{alias.name}") in SOURCES else module


def test_no_files_import_each_other_in_a_circle():
    graph = {name: set(imported_files(tree)) & set(SOURCES) for name, tree in SOURCES.items()}
    assert "aggcoint.base.model" in graph["aggcoint.base.results"]
    graphlib.TopologicalSorter(graph).prepare()


def foreign_private_reads(tree):
    """Private names that a file reads from another object, but does not define itself."""
    own = {"_replace", "_asdict", "_fields", "_make", "_getframe"}  # public in all but spelling
    reads = []
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.ImportFrom):
            names = [alias.name for alias in node.names]
            reads += [name for name in names if f"{node.module}.{name}" not in SOURCES]
        elif isinstance(node, ast.Attribute):
            inherited = (
                ast.unparse(node.value) in ("self", "cls", "super()") or node.attr == "_saved"
            )
            if inherited and isinstance(node.ctx, ast.Store):
                own.add(node.attr)
            reads += [] if inherited else [node.attr]
    return {name for name in reads if re.fullmatch(r"_[a-zA-Z].*", name)} - own


def test_no_file_reads_the_private_names_of_another():
    assert foreign_private_reads(ast.parse("self.model._panel")) == {"_panel"}
    found = {name: foreign_private_reads(tree) for name, tree in SOURCES.items()}
    assert {name: reads for name, reads in found.items() if reads} == {}


def test_one_class_name_means_one_thing():
    names = [n.name for tree in SOURCES.values() for n in tree.body if isinstance(n, ast.ClassDef)]
    assert {name for name in names if names.count(name) > 1} == set()


def test_help_shows_short_signatures():
    assert max(len(str(inspect.signature(m))) for m in (ac.PanelJohansen, ac.compare)) < 700


@pytest.mark.parametrize("folder", MODELS)
def test_the_model_folders_look_alike(folder):
    files = {path.stem for path in (ROOT / "aggcoint" / folder).glob("*.py")}
    assert {"model", "results", "statistic", "bootstrap", "plots", "report"} <= files


def test_importing_loads_no_plotting_and_no_table():
    check = """
import sys
opened = []
sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))
import aggcoint
assert "matplotlib" not in sys.modules
assert not [path for path in opened if path.endswith(".csv")]
aggcoint.critical_values.mq_pvalue(-20, 1)
assert [path for path in opened if path.endswith(".csv")]
"""
    subprocess.run([sys.executable, "-c", check], check=True, cwd=ROOT)


def public_callables():
    for module in PUBLIC_MODULES:
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield value
            if inspect.isclass(value):
                for key, member in inspect.getmembers(value, inspect.isroutine):
                    ours = (getattr(member, "__module__", None) or "").startswith("aggcoint")
                    if ours and not key.startswith("_") and key != "predict":
                        yield member


def test_public_names_have_an_example():
    assert [v for v in public_callables() if "Examples\n--------\n" not in inspect.getdoc(v)] == []


def test_the_source_of_public_names_can_be_shown():
    for value in public_callables():
        assert re.search(rf"(class|def) {value.__name__}\b", inspect.getsource(value))


def hints(value):
    function = inspect.unwrap(value.__init__ if inspect.isclass(value) else value)
    return typing.get_type_hints(function, localns={"Figure": object})


def test_an_editor_can_complete_every_option_that_is_a_word():
    untyped = [
        f"{value.__qualname__}({name})"
        for value in public_callables()
        if not (inspect.isclass(value) and issubclass(value, Exception))
        for name, parameter in inspect.signature(value).parameters.items()
        if isinstance(parameter.default, str)
        and repr(parameter.default) not in str(hints(value)[name])
    ]
    assert untyped == []


def test_models_cite_their_papers():
    models = [value for value in public_callables() if hasattr(value, "from_formula")]
    assert len(models) == 7
    assert [m for m in models if "References\n----------\n" not in inspect.getdoc(m)] == []


def test_nothing_is_public_by_accident():
    for module in PUBLIC_MODULES:
        defined = {
            name
            for name, value in vars(module).items()
            if not name.startswith("_")
            and getattr(value, "__module__", "").startswith(module.__name__)
        }
        assert defined <= set(module.__all__)


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {ac.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    changes = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert re.search(r"^## (\S+)", changes, re.MULTILINE)[1] == ac.__version__
