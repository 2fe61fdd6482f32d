"""Break each term of some modules in turn, and list those that fail no test.

    python scripts/break_terms.py MODULE[:FUNCTION,...] ... -- PYTEST_ARGUMENTS

A term of a sum becomes 0, a factor becomes 1, and the second argument of a minimum or maximum never binds.
Every term gets a switch that is read at run time, so numba compiles once. The tests run once whole, which
shows who reaches each term, and then in a forked process for each, until one fails. It needs Linux.
The variable TERMS is a pattern that narrows the terms, as in TERMS='newton:6[0-9]:'.

Whole numbers are left alone. Expect it to list guards against zero and negative values, first guesses, safety
margins, details of a preconditioner or of when an iteration stops, and the lag of n in `newton`'s Euler step.
"""

import ast
import ctypes
import mmap
import os
import re
import signal
import sys
import tempfile
import time
from importlib.machinery import PathFinder, SourceFileLoader

import numba
import numpy as np
import pytest
from _pytest.runner import runtestprotocol
from numba import types
from numba.extending import intrinsic, overload

BOUNDS = dict.fromkeys(("max", "maximum", "fmax", "larger"), -1e300)
BOUNDS |= dict.fromkeys(("min", "minimum", "fmin", "smaller"), 1e300)
TERMS: list[str] = []
IS_BROKEN, REACHED = np.zeros((2, 10_000), np.uint8)


def switched(value, term, neutral):
    """`value`, or `neutral` in its shape while this term is broken. Whole numbers and NaN are left alone."""
    if not (
        isinstance(value, float) or "float" in str(getattr(value, "dtypes", getattr(value, "dtype", "")))
    ):
        return value
    REACHED[term] = 1
    return value * 0.0 + neutral if IS_BROKEN[term] else value


@intrinsic
def _pointer(_, address):
    kind = types.CPointer(types.uint8)
    return kind(address), lambda context, builder, _, values: builder.inttoptr(
        values[0], context.get_value_type(kind)
    )


@overload(switched)
def _compiled(value, term, neutral):
    if not (isinstance(value, types.Float) or value.name == "lanes"):
        return lambda value, term, neutral: value
    broken, reached = IS_BROKEN.ctypes.data, REACHED.ctypes.data  # numba would freeze the arrays themselves

    def switch(value, term, neutral):
        _pointer(reached)[term] = 1
        return value * 0.0 + neutral if _pointer(broken)[term] else value

    return switch


class Switches(ast.NodeTransformer):
    def __init__(self, module):
        self.module = module

    def wrap(self, node, text, change, neutral):
        TERMS.append(f"{self.module}:{node.lineno}: {text} {change}")
        arguments = [node, *map(ast.Constant, (len(TERMS) - 1, neutral))]
        return ast.copy_location(ast.Call(ast.Name("switched", ast.Load()), arguments, []), node)

    def operand(self, node, text, operator, kinds):
        """A sum within a sum, or a product within a product, has its own switches."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, kinds):
            return node
        neutral = float(isinstance(operator, ast.Mult | ast.Div))
        if isinstance(node, ast.Constant) and node.value == neutral:
            return node
        return self.wrap(node, text, f"→ {neutral:g}", neutral)

    def visit_BinOp(self, node):
        left, right, whole = map(ast.unparse, (node.left, node.right, node))
        self.generic_visit(node)
        for kinds in (ast.Add | ast.Sub, ast.Mult | ast.Div):
            if isinstance(node.op, kinds):
                node.left = self.operand(node.left, f"in {whole}, {left}", node.op, kinds)
                node.right = self.operand(node.right, f"in {whole}, {right}", node.op, ())
        return node

    def visit_AugAssign(self, node):
        whole = ast.unparse(node)
        self.generic_visit(node)
        node.value = self.operand(node.value, whole, node.op, ())
        return node

    def visit_Call(self, node):
        whole, name = ast.unparse(node), ast.unparse(node.func).removeprefix("np.")
        self.generic_visit(node)
        if name in BOUNDS and len(node.args) == 2:
            node.args[1] = self.wrap(node.args[1], whole, "never binds", BOUNDS[name])
        return node


class Importer:
    """Put switches in the chosen functions as their modules are imported."""

    def __init__(self, targets):
        self.chosen = {module: names for module, _, names in (one.partition(":") for one in targets)}

    def find_spec(self, name, path, target=None):
        if name not in self.chosen:
            return None
        spec, chosen = PathFinder.find_spec(name, path), self.chosen[name]

        class Loader(SourceFileLoader):
            def exec_module(self, module):
                tree = ast.parse(self.get_source(name))
                for node in [one for one in ast.walk(tree) if isinstance(one, ast.FunctionDef)]:
                    if not chosen or node.name in chosen.split(","):
                        Switches(name).generic_visit(node)
                module.switched = switched
                exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), vars(module))

        spec.loader = Loader(name, spec.origin)
        return spec


def passes(test):
    return not any(report.failed for report in runtestprotocol(test, log=False))


def first_to_fail(term, tests):
    """Its index, or None. A crash or a hang is a failure."""
    running = ctypes.c_int.from_buffer(mmap.mmap(-1, 4))
    if not (child := os.fork()):
        IS_BROKEN[term] = 1
        for running.value, (test, seconds) in enumerate(tests):
            signal.setitimer(signal.ITIMER_PROF, 2 + 4 * seconds)
            if not passes(test):
                os._exit(1)
        os._exit(0)
    return running.value if os.waitpid(child, 0)[1] else None


class Plugin:
    def pytest_runtestloop(self, session):
        seconds, reaches, caught, missed = {}, {}, dict.fromkeys(session.items, 0), 0
        for test in 2 * session.items:  # the first round compiles
            REACHED[:], began = 0, time.process_time()
            if not passes(test):
                pytest.exit(f"{test.nodeid} fails with nothing broken")
            seconds[test], reaches[test] = time.process_time() - began, REACHED.copy()
        if first_to_fail(len(TERMS), list(seconds.items())) is not None:
            pytest.exit("a test fails in a forked process with nothing broken")
        reached = np.flatnonzero(np.any(list(reaches.values()), axis=0))
        reached = [term for term in reached if re.search(os.environ.get("TERMS", ""), TERMS[term])]
        for term in reached:
            tests = [test for test in session.items if reaches[test][term]]
            tests.sort(key=lambda test: (seconds[test] + 0.02) / (1 + 3 * caught[test]))
            if (index := first_to_fail(term, [(test, seconds[test]) for test in tests])) is None:
                print(TERMS[term], flush=True)
                missed += 1
            else:
                caught[tests[index]] += 1
        print(f"{len(reached) - missed} of {len(reached)} broken terms were caught.")
        return True


if __name__ == "__main__":
    split = sys.argv.index("--")
    sys.meta_path.insert(0, Importer(sys.argv[1:split]))
    with tempfile.TemporaryDirectory() as numba.config.CACHE_DIR:
        sys.exit(pytest.main(["-q", "--tb=no", *sys.argv[split + 1 :]], [Plugin()]))
