"""Writes docs/api.md from every module's `__all__`. `make api` runs this, and a test checks that it was run."""

import ast
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
HEAD = """# API reference

The names on this page are the public interface: a program that uses them keeps working in later releases. Everything
else may change. `help(name)` gives the whole text of each, and `beliefloop show PROTOCOL` the meaning, unit and default
of every parameter. `make api` writes this page from the code.
"""


def module_path(name: str) -> Path:
    path = ROOT.joinpath(*name.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def assigned(tree: ast.Module, name: str) -> ast.expr | None:
    values = (
        node.value
        for node in tree.body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name
    )
    return next(values, None)


def definition(module: str, name: str) -> ast.AST:
    """Follows imports, and the lazy table of `protocols`, to where a name is defined."""
    tree = ast.parse(module_path(module).read_text(encoding="utf-8"))
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name:
            return node
        if isinstance(node, ast.ImportFrom) and any(alias.name == name for alias in node.names):
            return definition(node.module, name)
    return assigned(tree, name) or definition(ast.literal_eval(assigned(tree, "_HOMES"))[name], name)


def signature(function: ast.FunctionDef) -> str:
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    arguments = ast.unparse(function.args).split(", ")
    return f"({', '.join(each for each in arguments if each not in ('self', 'cls'))})"


def summary(node: ast.AST) -> str:
    return " ".join((ast.get_docstring(node) or "").split("\n\n")[0].split()).replace("``", "`")


def describe(name: str, node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.FunctionDef):
        yield f"- `{name}{signature(node)}` {summary(node)}"
    elif isinstance(node, ast.ClassDef):
        methods = {each.name: each for each in node.body if isinstance(each, ast.FunctionDef)}
        arguments = signature(methods["__init__"]) if "__init__" in methods else ""
        yield f"- class `{name}{arguments}` {summary(node)}"
        fields = [ast.unparse(each.target) for each in node.body if isinstance(each, ast.AnnAssign)]
        if public := [f"`{field}`" for field in fields if not field.startswith("_")]:
            yield f"  - Fields: {', '.join(public)}."
        for label, method in methods.items():
            if not label.startswith("_"):
                is_property = any("property" in ast.unparse(each) for each in method.decorator_list)
                yield f"  - `.{label}{'' if is_property else signature(method)}` {summary(method)}"
    else:
        yield f"- `{name}`"


def page() -> str:
    lines = [HEAD]
    for package in ("protocols", "circuits", "populations"):
        paths = ROOT.joinpath(package).rglob("*.py")
        modules = (
            ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths
        )
        for module in sorted(modules):
            tree = ast.parse(module_path(module).read_text(encoding="utf-8"))
            if names := assigned(tree, "__all__"):
                lines += [f"## `{module}`\n", f"{summary(tree)}\n"]
                lines += [
                    line
                    for name in ast.literal_eval(names)
                    for line in describe(name, definition(module, name))
                ]
                lines.append("")
    return "\n".join(line.rstrip(" ") for line in lines)


if __name__ == "__main__":
    (ROOT / "docs" / "api.md").write_text(page(), encoding="utf-8")
