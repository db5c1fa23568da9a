"""Each test installs a small mobnet with two tiny kernels, and runs it in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mobnet

MODULES = {
    "__init__": "",
    "shapes": """
from collections import namedtuple
SCALE = OTHER = 10
Pair = namedtuple("Pair", "used spare")
""",
    "callee": """
from mobnet import shapes
from mobnet._support.jit import kernel
from mobnet.shapes import SCALE
@kernel
def inner(x): return SCALE * x + 1
@kernel
def by_attribute(): return shapes.OTHER
""",
    "caller": """
from mobnet._support.jit import kernel
from mobnet.callee import inner
@kernel
def outer(pair): return inner(pair.used)
""",
}
CALL = """
import warnings
from mobnet.caller import outer
from mobnet.shapes import Pair
with warnings.catch_warnings(record=True) as notes:
    warnings.simplefilter("always")
    value = outer(Pair(2, 3))
print(value, "cached" if outer.stats.cache_hits else "compiled")
print(*(note.category.__name__ for note in notes))
"""
EDITS = {
    "called kernel": ("callee", "x + 1", "x + 100", 120),
    "constant": ("shapes", "10", "100", 201),
    "field order": ("shapes", "used spare", "spare  used", 31),
}


class Install:
    def __init__(self, folder, cache):
        self.folder, self.package, self.cache = folder, folder / "mobnet", cache
        real = Path(mobnet.__file__).parent
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(real / "_support", self.package / "_support", ignore=ignore)
        shutil.copy(real / "errors.py", self.package)
        for name, code in MODULES.items():
            (self.package / f"{name}.py").write_text(code)

    def start(self, code=CALL, **settings):
        settings = {"MOBNET_CACHE": self.cache, "NUMBA_CACHE_DIR": None} | settings
        env = {name: str(value) for name, value in (os.environ | settings).items() if value}
        command = [sys.executable, "-c", code]
        return subprocess.Popen(
            command, cwd=self.folder, env=env, stdout=subprocess.PIPE, text=True
        )

    def run(self, code=CALL, **settings):
        return printed_by(self.start(code, **settings))


def printed_by(process):
    printed, _ = process.communicate()
    assert process.returncode == 0
    return " ".join(printed.split())


def editing(module, old, new):
    return f"""
from pathlib import Path
path = Path("mobnet/{module}.py")
path.write_text(path.read_text().replace({old!r}, {new!r}))
"""


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path / "site", tmp_path / "cache")


@pytest.mark.slow
def test_the_same_sources_elsewhere_reuse_the_cache(install, tmp_path):
    assert install.run() == "21 compiled"
    assert {path.suffix for path in install.folder.rglob("*.*")} <= {".py", ".pyc"}
    shutil.rmtree(install.folder)
    other = Install(tmp_path / "other", install.cache)
    assert other.run() == "21 cached"
    assert other.run(NUMBA_BOUNDSCHECK=1) == "21 compiled"


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS)
def test_a_session_that_outlives_an_upgrade_leaves_no_old_numbers(install, edit):
    """It imports the old modules, and only then compiles, with the new ones on disk."""
    *change, new = EDITS[edit]
    assert install.run("import mobnet.caller" + editing(*change) + CALL) == "21 compiled"
    assert install.run() == f"{new} compiled"


@pytest.mark.slow
def test_a_change_to_a_module_without_kernels_gives_new_numbers(install):
    call = "from mobnet.callee import by_attribute; print(by_attribute())"
    assert install.run(call) == "10"
    assert install.run(editing("shapes", "10", "100") + call) == "100"


def test_numbas_folder_comes_first(install, tmp_path):
    assert install.run(NUMBA_CACHE_DIR=tmp_path / "numba") == "21 compiled"
    assert list(tmp_path.glob("numba/mobnet-kernels/*/*.kernel"))
    assert not install.cache.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not go by HOME")
def test_the_default_is_the_users_cache_folder(install, tmp_path):
    assert install.run(MOBNET_CACHE=None, XDG_CACHE_HOME=None, HOME=tmp_path / "home")
    assert list(tmp_path.glob("home/**/mobnet/mobnet-kernels/*/*.kernel"))


def test_the_users_own_functions_are_left_alone(install):
    (install.folder / "own.py").write_text(
        "import numba\n"
        "from mobnet._support.jit import kernel\n"
        "@numba.njit(cache=True)\ndef one(): return 1\n"
        "@kernel\ndef two(): return 2\n"
    )
    before = "import os; before = dict(os.environ)"
    after = "import own; print(own.one(), own.two(), before == dict(os.environ))"
    assert install.run(before + CALL + after) == "21 compiled 1 2 True"
    assert list(install.folder.glob("__pycache__/own.one*.nbi"))
    assert len(list(install.cache.rglob("*.kernel"))) == 2  # inner and outer


def test_kernels_run_with_numba_switched_off(install):
    call = "from mobnet.callee import inner; print(inner(2))"
    assert install.run(call, NUMBA_DISABLE_JIT=1) == "21"


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: data.replace(b"\x7fELF", b"\x7fELG") + b"."],
    ids=["truncated", "altered"],
)
def test_damaged_files_cost_one_note_and_are_replaced(install, damage):
    install.run()
    for path in install.cache.rglob("*.kernel"):
        path.write_bytes(damage(path.read_bytes()))
    assert install.run() == "21 compiled MobnetWarning"
    assert install.run() == "21 cached"


def test_a_folder_that_cannot_be_made_costs_one_note(install):
    install.cache.write_text("A file is in the way.")
    assert install.run() == "21 compiled MobnetWarning"


def test_a_full_disk_costs_one_note_and_leaves_no_file(install):
    pytest.importorskip("resource")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert install.run(full + CALL, PYTHONDONTWRITEBYTECODE=1) == "21 compiled MobnetWarning"
    assert not [path for path in install.cache.rglob("*") if path.is_file()]


def test_no_home_costs_one_note(install):
    pytest.importorskip("pwd")
    nobody = "import pwd; pwd.getpwuid = {}.__getitem__"
    printed = install.run(nobody + CALL, MOBNET_CACHE=None, XDG_CACHE_HOME=None, HOME=None)
    assert printed == "21 compiled MobnetWarning"
    assert [path.name for path in install.folder.iterdir()] == ["mobnet"]


@pytest.mark.slow
def test_processes_that_save_at_once_keep_their_signatures_apart(install):
    call = "from mobnet.callee import inner; print({}, len(inner.stats.cache_hits))"
    calls = ["inner(2)", "inner(0.25)", "inner(1j)"]
    processes = [
        install.start(call.format(each), PYTHONWARNINGS="error::UserWarning") for each in calls
    ]
    assert list(map(printed_by, processes)) == ["21 0", "3.5 0", "(1+10j) 0"]
    assert install.run(call.format(", ".join(calls))) == "21 3.5 (1+10j) 3"


@pytest.mark.slow
def test_only_our_files_in_the_folders_longest_unused_are_removed(install, tmp_path):
    install.run()
    root = install.cache / "mobnet-kernels"
    (used,) = root.iterdir()
    os.utime(used, (0, 0))
    old = [root / f"{number:032x}" for number in range(9)]
    ours, elsewhere = f"{0:032x}.kernel", [root / "mine", tmp_path / "linked"]
    for age, folder in enumerate([*old, *elsewhere]):
        folder.mkdir()
        (folder / ours).touch()
        if folder == old[-1]:
            (folder / "notes.txt").touch()
        os.utime(folder, (1000 - age, 1000 - age))
    (root / ("f" * 32)).symlink_to(elsewhere[1])

    assert install.run() == "21 cached"  # Which makes it the last one used.
    assert install.run(editing("callee", "x + 1", "x + 100") + CALL) == "120 compiled"
    assert list(used.iterdir())
    assert [folder.exists() for folder in old] == [True] * 6 + [False, False, True]
    assert [path.name for path in old[-1].iterdir()] == ["notes.txt"]
    assert all((folder / ours).exists() for folder in elsewhere)


def test_a_private_name_that_numba_moves_costs_only_the_cache():
    code = (
        "import numba.core.caching as c, numba.core.compiler as d, numpy as np\n"
        "import numba.experimental.function_type\n"  # numba needs the name for this itself.
        "del c.NullCache, d.CompileResult._reduce, d.CompileResult._rebuild\n"
        "from mobnet._support.jit import doubled\n"
        "print(len(doubled(np.ones(2))))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), "cache of compiled kernels failed" in done.stderr) == ("4", True)
